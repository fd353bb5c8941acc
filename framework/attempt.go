package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// runner makes an attempt on a model.
type runner func(context.Context, model.Model, loop.Settings) attempt

// estimate is the Estimate of an estimator that runs the loop.
func (run runner) estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	p := model.Problem(problem)
	if err := cmp.Or(p.ValidateGiven(), options.Validate()); err != nil {
		return nil, err
	}
	cache := matrix.Of(ctx, p.A, options.Threads)
	a := run.attempt(ctx, p, cache, options.settings())
	a.named = true
	return checkAnswer(ctx, p, cache, options, a.worded(cache), false)
}

// solve takes a valid problem. It leaves out the check of the answer, and so is for trials.
func (run runner) solve(ctx context.Context, p model.Problem, cache *matrix.Cache, s loop.Settings) (*Result, error) {
	a := run.attempt(ctx, p, cache, s).worded(cache)
	return blameOperator(p, a.result, a.err)
}

func (run runner) attempt(ctx context.Context, p model.Problem, cache *matrix.Cache, s loop.Settings) attempt {
	m, err := model.New(p, cache)
	if err != nil {
		return attempt{err: err}
	}
	return run(ctx, m, s)
}

// blameOperator reports a failed product that no iteration met, as in a copy or a probe of A.
// Whatever else went wrong may follow from it.
func blameOperator(p model.Problem, result *Result, err error) (*Result, error) {
	failure := capability.Err(p.A)
	if failure == nil || errors.Is(err, failure) {
		return result, err
	}
	if result != nil {
		result.Status = Failed
	}
	return result, fmt.Errorf("the operator failed: %w", failure)
}

func (o Options) settings() loop.Settings {
	s := loop.Settings{Iterations: o.Iterations, Tolerance: o.Tolerance, RunAll: o.RunAll, Damping: o.Damping, Threads: o.Threads}
	if s.Inside = o.inside(); o.Observer != nil {
		s.Observer = func(number int, a model.Answer, change float64) {
			o.Observer(Iteration{number, a.Mean, a.Variance, change})
		}
	}
	return s
}

// attempt is the outcome of a run.
type attempt struct {
	result    *Result // nil if it could not start
	err       error
	abandoned bool // for another method

	check.Diagnostics           // unless there is an error
	symptoms          []Warning // that y needs another model
	evidence          float64   // see fullState.evidence; NaN if the method has none

	named    bool         // the user chose the method, so that Auto has not been tried
	reduced  model.Answer // of the sampler, before any way back
	decisive bool         // no other method need be tried
	vouches  bool         // its own figures show that the answer fits y, which spares the check a pass over A
	missedY  bool         // full EP's x̂ missed y, so it ended away from a fixed point

	// This is the linear estimate, in place of one under a named prior; and y speaks against that prior.
	setAside, priorMisfit bool
}

var statusOf = [...]Status{
	loop.Converged: Converged, loop.Limit: MaxIterations, loop.Abandoned: MaxIterations,
	loop.Diverged: Diverged, loop.Canceled: Canceled, loop.Failed: Failed,
}

// iterate takes a calibrated run to its end, and judges it.
func iterate(ctx context.Context, r *loop.Run, iteration loop.Iteration, method, kernel string) attempt {
	save := watch(r)
	end, err := r.Iterate(ctx, iteration)
	result := &Result{Status: statusOf[end], Iterations: r.Progress.Iterations, Method: method, Kernel: kernel, Prior: r.X.Prior.Prior(), Damping: r.Damping}
	result.setAnswer(r.Answer())
	if y := r.Y; !y.Gaussian() {
		result.Likelihood, result.UpToScale, result.UpToPhase = y.Scores.Likelihood, y.ScaleFree(), y.Survey.PhaseBlind
	}
	if save(result); r.Model.DroppedPart {
		result.Warn(Warning{Code: WarnImaginaryPart, Message: "A and the prior are real, so the imaginary part of y is taken to be noise alone."})
	}
	a := attempt{result: result, err: err, abandoned: end == loop.Abandoned, evidence: math.NaN()}
	if err == nil {
		a.Diagnostics = check.Diagnose(r)
		a.symptoms, a.vouches = symptoms(r, &a.Diagnostics), a.Vouches()
	}
	return a
}

func (r *Result) answer() model.Answer {
	return model.Answer{Mean: r.Mean, Variance: r.Variance, Noise: r.Noise, Intercept: r.Intercept}
}

func (r *Result) setAnswer(a model.Answer) {
	r.Mean, r.Variance, r.Noise, r.Intercept = a.Mean, a.Variance, a.Noise, a.Intercept
}

// worded completes the result with its warnings, and a divergence with its likely cause.
func (a attempt) worded(cache *matrix.Cache) attempt {
	if a.finished() {
		a.result.Warn(a.warnings()...)
	} else if errors.Is(a.err, ErrDiverged) {
		a.err = fmt.Errorf("%w. %s", a.err, check.DivergenceCause(cache, a.result.Method == "full-ep" || a.result.Method == "unitary"))
	}
	return a
}

// finished reports a run that came to its end with an estimate.
func (a attempt) finished() bool { return a.result != nil && a.err == nil && !a.abandoned }

// final reports an end that no other method would change.
func (a attempt) final() bool { return a.err != nil && !errors.Is(a.err, ErrDiverged) }

func (a attempt) endsSearch() bool { return a.final() || a.decisive }

// stable reports an end that damping would not change.
func (a attempt) stable() bool { return a.final() || a.finished() && !a.Unsettled() }

// fits reports a stable end whose residual bears it out.
func (a attempt) fits() bool { return a.final() || a.stable() && !a.LargeResidual() }

// trouble is empty if there is none that another method could mend.
func (a attempt) trouble() string {
	switch {
	case a.final():
		return ""
	case a.err != nil:
		return "diverged"
	case !a.stable():
		return "did not settle"
	case a.Columns.Coherent():
		return "met columns that are nearly parallel"
	case a.LargeResidual() || a.Saturated():
		return "fitted the data poorly"
	}
	return ""
}

// untroubled reports a run whose variances and noise there is no reason to doubt.
func (a attempt) untroubled() bool {
	return a.finished() && a.trouble() == "" && a.warnings() == nil && !a.NoiseAbsorbed() && a.result.Damping == 0
}
