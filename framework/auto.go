package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/rowblocks"
	"github.com/cbamp/cbamp/internal/solver/score"
)

var _ cachingEstimator = Auto{}

// Auto is [FullEP] on a small problem, and [AMP] on a larger one if the answer passes its
// checks. Otherwise it turns to FullEP, [Unitary] or damping, as A and its size allow, and
// says why in [Result.Reason]. Each fresh start has the full number of iterations.
//
// With no prior named, it also chooses the model of x. If neighbouring entries have like
// powers, it tries the coupled priors and, on samples of a Fourier transform, windows and
// wavelets. Held-out measurements decide among them, and correct the variances.
type Auto struct {
	// Windows is the even length of the overlapping windows in which a Fourier record of one
	// dimension is solved. With 0 they are tried, unless the prior is separable; with −1 they are not.
	Windows int

	// Wavelet, if set, has the signal of a Fourier transform solved for in this basis. The
	// prior is then that of each subband's coefficients; the result is still x.
	Wavelet *linop.Wavelet

	// Separable keeps the entries of x independent where no prior is named.
	Separable bool
}

// Estimate implements [Estimator].
func (e Auto) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if problem.lacksMatrix() {
		return nil, problem.Validate()
	}
	if sampled := rowblocks.Sample(problem.A); sampled != nil {
		matrix := newMatrixCache(ctx, problem.A, options.Threads)
		matrix.sampled, matrix.blocks = sampled, func() *rowblocks.Matrix { return sampled }
		if result, err := estimateWith(ctx, e, matrix, problem, options); !errors.Is(err, errUnconfirmed) {
			return result, err
		}
	}
	return estimateAlone(ctx, e, problem, options)
}

// budget is Auto with its limits on the operations in an iteration of full EP.
type budget struct{ cheap, bearable float64 }

// usualBudget takes full EP to be as good as free up to about 250×500, and worth waiting for up to 750×2000.
var usualBudget = budget{3e8, 1e10}

const (
	// AMP is derived for large matrices, and errs on those with a side below this.
	smallSide = 50

	// randomExcess is the most that a random matrix's spectrum exceeds its limit by.
	randomExcess = 1.3

	// mostImbalance is the spread of column powers above which a rotation is balanced.
	mostImbalance = 10

	// mostDensified is the most entries that an operator which is not stored dense may be rotated into.
	mostDensified = 1 << 24
)

// search is Auto at work on one problem.
type search struct {
	ctx     context.Context
	model   model
	options Options
	budget
	work float64 // of an iteration of full EP
	best attempt
}

func (Auto) estimate(ctx context.Context, m model, options Options) (*Result, error) {
	return usualBudget.estimate(ctx, m, options)
}

func (b budget) estimate(ctx context.Context, m model, options Options) (*Result, error) {
	s := search{ctx: ctx, model: m, options: options, budget: b}
	s.work, _ = m.fullWork()
	if _, soft := m.prior.(denoisers.SoftThreshold); soft { // EP needs a posterior's variance
		s.work = math.Inf(1)
	}
	if replaced := s.solve(); replaced {
		return nil, nil
	}
	s.tryMeans()
	// Under too little noise, x takes up whatever else is in y, and hides it from the residual.
	if d, learned := &s.best.diagnostics, m; s.best.finished() && (d.largeResidual() || d.unconfirmed) && d.advice == nil && !m.learning.noise && m.y.meanNoise == 0 && learned.guess(true) == nil {
		d.advice = runAMP(ctx, learned, Options{Threads: options.Threads, Iterations: 100}, dampingControl{adaptive: true}).diagnostics.advice
	}
	// Under too much noise the estimate leaves part of x in the residual, which then overstates the noise.
	if s.best.finished() && s.best.diagnostics.noiseTooHigh() && m.guess(true) == nil {
		options.Observer, m.replaced = nil, nil
		if learned, err := b.estimate(ctx, m, options); err == nil {
			s.best.diagnostics.likelyNoise = min(s.best.diagnostics.likelyNoise, learned.Noise)
		}
	}
	return s.best.outcome()
}

// solve finds the best attempt under the model's prior, unless another model replaces this one.
func (s *search) solve() (replaced bool) {
	m := s.model
	if rows, cols := m.a.Dims(); min(rows, cols) < smallSide && s.work <= s.cheap && m.storable(1<<16) {
		s.tryFullEP("the problem is small")
	} else {
		if s.tryPlain(); m.replaced != nil && m.replaced(s.best) {
			return true
		}
		if trouble := s.best.trouble(); trouble != "" {
			s.fallBack("plain CB-AMP " + trouble)
		}
	}
	return false
}

// tryPlain runs CB-AMP on A as it is: by blocks of rows if they suit it, and failing that as published.
func (s *search) tryPlain() {
	m, options := s.model, s.options
	m.stopsEarly = true
	if m.y.plain() && options.Damping == 0 && !options.RunAll && m.matrix.blocks() != nil {
		reason := "the plain iteration suits this problem, a block of rows at a time"
		if m.matrix.blocks().HasMean() {
			reason += ", once the mean of A is projected out"
		}
		s.best = runBlocks(s.ctx, m, m.matrix.blocks(), options)
		if s.best.explain(1, reason, reason); s.best.finished() || s.ctx.Err() != nil {
			return
		}
	}
	if m.matrix.sampled.Unconfirmed() {
		s.best = attempt{err: errUnconfirmed}
		return
	}
	s.best = runAMP(s.ctx, m, options, dampingControl{adaptive: true, abandon: func() bool { return s.work <= s.cheap && !m.subsampled() || m.rotatable() }})
	s.best.explain(options.Damping, "the plain iteration suits this problem", "it went in circles, so it was damped")
}

// fallBack tries the other methods that may help, the cheapest first.
func (s *search) fallBack(why string) {
	m := s.model
	if s.work > s.cheap && m.rotatable() {
		reason := fmt.Sprintf("%s, and A is far from random (its largest singular value is %.2g times a random matrix's), so it was rotated",
			why, math.Sqrt(m.matrix.excess()))
		// A rotation fails for lack of memory, or on cancellation, which the next run reports.
		rotated, err := m.whiten(s.ctx, s.options.Threads)
		if err == nil {
			rotated, err = rotated.rotate(rotated.rotation())
		}
		if err == nil {
			if s.tryAMP(rotated, 0, reason); !s.best.stable() && s.work > s.bearable {
				s.tryAMP(rotated, 0.6, reason)
			}
			why += ", on the rotated problem it " + s.best.trouble()
		}
	}
	// AMP has done about as well on evenly spread frequencies, which come in batches of hundreds.
	even := s.best.stable() && !s.best.diagnostics.columns.coherent() && m.subsampled()
	if s.best.trouble() != "" && !even && (s.work <= s.cheap || s.work <= s.bearable && !m.suitsAMP(s.best)) {
		s.tryFullEP(why)
	}
	// A plain run that came to its end has had damping as it needed it.
	for _, damping := range []float64{0.6, mostDamping} {
		if !s.best.stable() && (!s.best.finished() || s.best.diagnostics.model.rotated) {
			s.tryAMP(m, damping, why+", so it was damped")
		}
	}
}

// suitsAMP reports a wide matrix that looks random, on which full EP would do no better.
func (m model) suitsAMP(a attempt) bool {
	return m.wide() && m.matrix.excess() <= randomExcess && !a.diagnostics.columns.coherent()
}

// rotatable reports whether a rotation would help, and can be stored.
func (m model) rotatable() bool {
	return m.y.gaussian() && m.storable(mostDensified) && m.matrix.excess() > randomExcess
}

// subsampled reports some rows of a unitary transform, whether as an operator or written out.
func (m model) subsampled() bool { return m.fourier() || m.wide() && m.orthogonalRows() }

func (m model) wide() bool {
	rows, cols := m.a.Dims()
	return float64(rows) < 0.9*float64(cols)
}

func (m model) fourier() bool {
	_, is := m.a.(*linop.Fourier)
	return is
}

// storable reports an A that is dense already, or has at most so many entries.
func (m model) storable(entries float64) bool {
	rows, cols := m.a.Dims()
	_, dense := m.a.(*linop.Dense)
	return dense || float64(rows)*float64(cols) <= entries
}

func (m model) rotation() func() (*rotated, error) {
	if n, err := m.matrix.norms(); err == nil && n.imbalance() > mostImbalance {
		return m.matrix.balanced
	}
	return m.matrix.rotated
}

// tryAMP starts afresh, with at least the given damping.
func (s *search) tryAMP(m model, damping float64, reason string) {
	options := s.options
	options.Damping = max(damping, options.Damping)
	next := runAMP(s.ctx, m, options, dampingControl{adaptive: true})
	next.explain(options.Damping, reason, reason+"; it then went in circles, and got more damping")
	if next.stable() || !s.best.finished() {
		s.best = next
	}
}

func (s *search) tryFullEP(why string) {
	options, starts := s.options, 6
	if s.work > s.cheap {
		options.Iterations, starts = min(cmp.Or(options.Iterations, DefaultIterations), int(60*s.bearable/s.work)), 2
	}
	next := restartFullEP(s.ctx, s.model, options, starts)
	reason := why + ", so all of A was taken as one factor"
	if next.explain(1, reason, reason); s.best.result == nil || next.fits() || next.finished() && !s.best.fits() {
		s.best = next
	}
}

// explain is given the damping with which the attempt began.
func (a attempt) explain(damping float64, reason, ifDamped string) {
	if a.result != nil {
		if a.result.UpToPhase {
			damping = cmp.Or(damping, score.BlindDamping)
		}
		if a.result.Reason = reason; a.result.Damping > damping {
			a.result.Reason = ifDamped
		}
	}
}

// final reports an end that no other method would change.
func (a attempt) final() bool { return a.err != nil && !errors.Is(a.err, ErrDiverged) }

// stable reports an end that damping would not change.
func (a attempt) stable() bool { return a.final() || a.finished() && !a.diagnostics.unsettled() }

// fits reports a stable end whose residual bears it out.
func (a attempt) fits() bool { return a.final() || a.stable() && !a.diagnostics.largeResidual() }

// trouble is empty if there is none that another method could mend.
func (a attempt) trouble() string {
	switch d := a.diagnostics; {
	case a.final():
		return ""
	case a.err != nil:
		return "diverged"
	case !a.stable():
		return "did not settle"
	case d.columns.coherent():
		return "met columns that are nearly parallel"
	case d.largeResidual() || d.saturated():
		return "fitted the data poorly"
	}
	return ""
}
