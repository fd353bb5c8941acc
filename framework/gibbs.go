package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/gibbs"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

var _ Estimator = Gibbs{}

// Gibbs samples the posterior, and so makes no assumption of A. It needs Gaussian noise, a
// prior that is a [denoisers.Composite], and few entries of x that are not zero: a step takes
// N times their number. With no prior named, it takes a spike beside a Gaussian.
//
// It averages over the noise, and over what such a prior leaves out. Any other learns by [LearnFirst].
// An iteration is some hundreds of steps of each of four chains, and the run ends when they agree.
// [Iteration.Change] is the sampling error, relative to the estimate. Damping has no effect.
type Gibbs struct {
	Seed uint64 // the result depends on it, and not on the threads
}

// Abilities implements [Declarer].
func (Gibbs) Abilities() Abilities {
	return Abilities{Learns: true, Intercept: true, DependentColumns: true}
}

// errLearnsFirst is for a prior whose missing parameters the sampler cannot draw.
var errLearnsFirst = errors.New("the prior must first be learned")

// Estimate implements [Estimator].
func (e Gibbs) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	recorded, record := options.Recording()
	result, err := runner(func(ctx context.Context, m model.Model, s loop.Settings) attempt {
		plan := referenceSampling
		plan.seed = e.Seed
		plan.Work *= max(float64(s.Iterations)/DefaultIterations, 1)
		return plan.run(ctx, m, s)
	}).estimate(ctx, problem, recorded)
	if record(result); errors.Is(err, errLearnsFirst) {
		return LearnFirst{e}.Estimate(ctx, problem, options)
	}
	return result, err
}

// sampling says how long to sample. Errors are squared distances from the posterior mean, as shares of the variance.
type sampling struct {
	gibbs.Limits
	seed        uint64
	leastRounds int
	aim         float64 // the error that ends the run
	mostError   float64 // without a warning, at a limit
}

// referenceSampling aims well below the error that it promises, which four chains measure only roughly.
// Its work takes about half a minute on two cores.
var referenceSampling = sampling{Limits: gibbs.Limits{Work: 1.5e10}, leastRounds: 8, aim: 0.002, mostError: 0.02}

// problem words a model for the sampler, but for y, or says why it cannot be sampled. It does not read A.
func (plan sampling) problem(m model.Model) (p gibbs.Problem, err error) {
	rows, cols := m.A.Dims()
	prior, isReal := m.Prior.Prior, capability.IsReal(m.Prior.Prior)
	_, perEntry := prior.(denoisers.PerEntry)
	switch {
	case !m.Y.Gaussian():
		return p, fmt.Errorf("the method gibbs takes only Gaussian noise, and not the likelihood %v; use the method auto", m.Y.Scorer.Likelihood)
	case len(m.Prior.Parts) > 1:
		return p, errors.New("the method gibbs takes x as a whole, and not in parts; use the method auto")
	}
	if p.Components, err = capability.Components(prior); err != nil || m.Prior.Coupled() {
		if perEntry {
			err = errors.New("its entries are not alike")
		}
		return p, fmt.Errorf("the method gibbs cannot take the prior %v: %w; use the method auto", prior, cmp.Or(capability.Separable(prior), err))
	}
	nonZeros, sampled := float64(cols)*gibbs.NonZeroShare(p.Components), true
	if p.LearnsNoise = m.LearnsNoise; m.Prior.Learner != nil {
		if p.LearnsShare, p.LearnsVariance, sampled = slabUnknowns(m.Prior.Learner, prior, p.Components); p.LearnsShare || !sampled {
			nonZeros = 0
		}
	}
	err = gibbs.CheckSize(rows, cols)
	if work := gibbs.LeastWork(p.Components, cols, nonZeros, isReal); err == nil && work > plan.Work {
		err = fmt.Errorf("with %.0f entries of x that are not zero, each chain would take %.2g operations, and the limit is %.2g", nonZeros, work, plan.Work)
	}
	if err != nil {
		return p, fmt.Errorf("the %d×%d matrix A is too large for the method gibbs: %w. Use the method auto, or split the problem", rows, cols, err)
	} else if !sampled {
		return p, errLearnsFirst
	}
	return p, nil
}

// slabUnknowns finds what a prior leaves out by seeing what moves when it learns. It is ok
// if that leaves it a spike beside a Gaussian of mean zero.
func slabUnknowns(learner denoisers.Learner, guess denoisers.Prior, before []denoisers.Component) (share, variance, ok bool) {
	if !gibbs.IsSlab(before) {
		return false, false, false
	}
	const n = 7
	r := make([]complex128, n)
	r[0] = complex(3*math.Sqrt(before[1].Var), 0)
	next, err := learner.Learn(guess, make([]complex128, n), make([]float64, n), r, slices.Repeat([]float64{before[1].Var / 10}, n))
	if err != nil {
		return false, false, false
	}
	after, err := capability.Components(next)
	if err != nil || !gibbs.IsSlab(after) {
		return false, false, false
	}
	return after[1].Weight != before[1].Weight, after[1].Var != before[1].Var, true
}

// gramKey is that of a [gibbs.Gram] in a matrix's cache.
type gramKey struct{ realSignal bool }

// start returns the sampler of a model, and that model with white noise.
func (plan sampling) start(ctx context.Context, m model.Model, threads int) (*samplingRun, error) {
	given := m.Y
	p, err := plan.problem(m)
	if err == nil {
		m, err = reduce.Whiten(m)
	}
	if err != nil {
		return nil, err
	}
	norms, err := m.Matrix.Norms()
	if err != nil {
		return nil, err
	}
	data, err := m.Measure(norms.Rows, 1)
	if err != nil {
		return nil, err
	}
	isReal := capability.IsReal(m.Prior.Prior)
	shared, err := m.Matrix.Once(gramKey{isReal}, func() (any, error) { return gibbs.NewGram(ctx, m.A, isReal, threads) })
	if err != nil {
		return nil, err
	}
	gram := shared.(*gibbs.Gram)
	p.Y, p.Rows, p.Noise = slices.Clone(m.Y.Values), data.Rows, m.Y.Noise
	for row, power := range norms.Rows {
		if power == 0 {
			p.Y[row] = 0
		}
	}
	r := &samplingRun{sampling: plan, model: m, problem: p, kernel: gram.Kernel, sampler: gibbs.New(gram, p, plan.seed, plan.Limits)}
	r.evidenceOffset = (p.Rows*math.Log(math.Pi*m.SigmaScale()) + reduce.WhiteningLogDet(given)) / m.SigmaScale()
	for i, power := range norms.Cols {
		if power == 0 {
			r.unmeasured = append(r.unmeasured, i)
		}
	}
	return r, nil
}

type samplingRun struct {
	sampling
	model      model.Model
	problem    gibbs.Problem
	sampler    *gibbs.Sampler
	kernel     string
	unmeasured []int

	evidenceOffset float64 // from the log p(y) of the whitened rows to the evidence that full EP reports

	rounds int
	last   gibbs.Estimate
	agreed bool
}

func (plan sampling) run(ctx context.Context, m model.Model, s loop.Settings) attempt {
	r, err := plan.start(ctx, m, s.Threads)
	if err != nil {
		return attempt{err: err}
	}
	return r.conclude(s, r.advance(ctx, s, cmp.Or(s.Iterations, DefaultIterations)))
}

// advance samples until the chains agree, or up to so many rounds in all.
func (r *samplingRun) advance(ctx context.Context, s loop.Settings, rounds int) error {
	for r.rounds < rounds && !r.last.Limited && (s.RunAll || !r.agreed) {
		e, err := r.sampler.Round(ctx, s.Threads)
		if err != nil {
			return err
		}
		r.rounds, r.last = r.rounds+1, e
		change := math.Sqrt(min(e.Error, 1) * r.uncertain())
		// A chain that is stuck gets a fresh start or two before it is done without.
		r.agreed = !s.RunAll && r.rounds >= r.leastRounds && (e.Pooled == gibbs.Chains || r.rounds >= 3*r.leastRounds) &&
			(s.Tolerance == 0 && e.Error <= r.aim || s.Tolerance > 0 && e.Pooled > 1 && change <= s.Tolerance)
		if s.Observer != nil {
			s.Observer(r.rounds, r.answer(), change)
		}
	}
	r.agreed = r.agreed || !s.RunAll && s.Tolerance == 0 && r.rounds >= r.leastRounds && r.last.Error <= r.mostError && (r.last.Limited || r.rounds >= DefaultIterations)
	return ctx.Err()
}

// uncertain is the variances, as a share of the signal's power.
func (r *samplingRun) uncertain() float64 {
	variance, norm := floats.Sum(r.last.Variance), cmplxs.Norm(r.last.Mean, 2)
	return variance / cmp.Or(variance+norm*norm, 1)
}

func (r *samplingRun) answer() model.Answer {
	m, a := r.model, model.Answer{Mean: r.last.Mean, Variance: r.last.Variance, Noise: r.model.Y.Noise}
	if r.rounds == 0 {
		_, cols := m.A.Dims()
		mean, variance := m.Prior.Moments()
		a.Mean, a.Variance = slices.Repeat([]complex128{mean}, cols), slices.Repeat([]float64{variance}, cols)
	} else if m.LearnsNoise {
		a.Noise = r.last.Noise
	}
	a.Noise /= m.NoiseShare
	return m.Back.Of(a)
}

// prior has the posterior means of what was left out.
func (r *samplingRun) prior() denoisers.Prior {
	p, given := r.problem, r.model.Prior.Prior
	if r.rounds == 0 || !p.LearnsShare && !p.LearnsVariance {
		return given
	}
	learned := denoisers.BernoulliGaussian{Rho: p.Components[1].Weight, Var: p.Components[1].Var, Real: capability.IsReal(given)}
	if p.LearnsShare {
		learned.Rho = (r.last.NonZeros + 1) / float64(len(r.last.Mean)+2)
	}
	if p.LearnsVariance {
		learned.Var = r.last.SlabVariance
	}
	return learned
}

// conclude takes the error of the last advance.
func (r *samplingRun) conclude(s loop.Settings, err error) attempt {
	m, e := r.model, r.last
	result := &Result{Status: MaxIterations, Iterations: r.rounds, Method: "gibbs", Kernel: r.kernel, Prior: r.prior()}
	result.setAnswer(r.answer())
	a := attempt{result: result, err: err, evidence: e.Evidence + r.evidenceOffset}
	switch {
	case err != nil:
		result.Status = Canceled
		return a
	case !num.Possible(cmplxs.Sum(e.Mean), floats.Sum(e.Variance)):
		return attempt{err: errors.New("the prior and the noise are too far from the scale of y for double precision; check their units")}
	case r.agreed:
		result.Status = Converged
	case e.Pooled == 1:
		a.symptoms = []Warning{warnf(WarnUnsettled, "The chains of the sampler do not agree: one found an estimate that is far likelier than the others', and this is that one. "+
			"A better one may have been missed. Allow more iterations, or measure more.")}
	case e.Error > r.mostError || r.rounds < r.leastRounds:
		a.symptoms = []Warning{warnf(WarnUnsettled, "The chains of the sampler had not been seen to agree after %d iterations: their spread puts the estimate %.2g of its error bars from the posterior mean. "+
			"Allow more iterations or, if x is not sparse, %v.", r.rounds, math.Sqrt(e.Error), Advice{"method", "full-ep"})}
	}
	if a.reduced = (model.Answer{Mean: e.Mean, Variance: e.Variance, Noise: result.Noise}); s.Inside.Activity {
		result.Activity = e.Activity
	}
	if m.DroppedPart {
		result.Warn(warnf(WarnImaginaryPart, "The model is real, so only the real part of y was used."))
	}
	// The stopping rule of the loop has had no say.
	a.Diagnostics = check.Diagnostics{
		Rule: stopping.Rule{RunAll: true}, Model: &m, AllowsForLearning: true, Unmeasured: r.unmeasured,
		Rows: r.problem.Rows, Spent: e.Spent, ChiSquare: e.ChiSquare, Uncertain: r.uncertain(),
	}
	if cmplxs.Norm(r.problem.Y, 2) > 0 && e.Spent < a.Rows-1 {
		fitted := make([]complex128, len(r.problem.Y))
		m.A.Forward(fitted, make([]float64, len(fitted)), e.Mean, e.Variance)
		misfit := math.Pow(cmplxs.Distance(fitted, r.problem.Y, 2), 2)
		a.Noise, a.LikelyNoise = m.Y.Noise/m.NoiseShare, misfit/m.NoiseShare/(a.Rows-e.Spent)
		spare := 1 - e.Spent/a.Rows
		a.Progress.LeftOut = misfit / (spare * spare) // as in generalised cross-validation
		a.Unexplained = a.Progress.LeftOut / math.Pow(cmplxs.Norm(r.problem.Y, 2), 2)
	}
	return a
}
