package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/score"
)

var _ Estimator = Checked{}

// Checked gives any estimator the check that those of this package make of their own answers.
// It compares the result's Mean with y, and warns if the residual is above the reported noise,
// or if a linear estimate would explain it. It also widens the variances, and warns, where an
// intercept or a shift could stand in for entries of x. That takes one pass over A, or more if
// something is amiss, and none for an answer that has been checked already.
type Checked struct{ Estimator Estimator }

// Abilities implements [Declarer].
func (c Checked) Abilities() Abilities { return AbilitiesOf(c.Estimator) }

// checkedKey is that of a context's *atomic.Uint64, which gets the fingerprint of each answer that is checked.
type checkedKey struct{}

// Estimate implements [Estimator].
func (c Checked) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if c.Estimator == nil {
		return nil, errors.New("the Estimator of Checked is not set")
	}
	var checked atomic.Uint64
	result, err := c.Estimator.Estimate(context.WithValue(ctx, checkedKey{}, &checked), problem, options)
	if result == nil || err != nil {
		return result, err
	}
	p := model.Problem(problem)
	if checked.Load() == result.fingerprint(p) {
		result.noteChecked(ctx, p)
		return result, nil
	}
	if err := p.ValidateGiven(); err != nil {
		return nil, err
	}
	if _, cols := p.A.Dims(); len(result.Mean) != cols || len(result.Variance) != cols {
		return nil, fmt.Errorf("the estimator returned %d means and %d variances, but A has %d columns", len(result.Mean), len(result.Variance), cols)
	}
	return checkAnswer(ctx, p, matrix.Of(ctx, p.A, options.Threads), options, attempt{result: result}, false)
}

// fingerprint tells an answer from any other that a wrapper may have made of it.
func (r *Result) fingerprint(p model.Problem) uint64 {
	sum := math.Float64bits(r.Noise)
	for _, values := range [][]complex128{r.Mean, p.Y, {r.Intercept}} {
		for _, z := range values {
			sum = 31*sum + 7*math.Float64bits(real(z)) + math.Float64bits(imag(z))
			sum ^= sum >> 32
		}
	}
	return sum | 1
}

func (r *Result) noteChecked(ctx context.Context, p model.Problem) {
	if checked, ok := ctx.Value(checkedKey{}).(*atomic.Uint64); ok {
		checked.Store(r.fingerprint(p))
	}
}

func (r *Result) warns(codes ...WarningCode) bool {
	return slices.ContainsFunc(r.Diagnostics, func(w Warning) bool { return slices.Contains(codes, w.Code) })
}

// checkAnswer is the way out of every estimator. With mayReplace, an answer that is clearly
// worse than the linear estimate gives way to it, and so does a divergence.
func checkAnswer(ctx context.Context, p model.Problem, cache *matrix.Cache, options Options, a attempt, mayReplace bool) (*Result, error) {
	r, gaussian := a.result, score.IsGaussian(p.Likelihood)
	// Whoever cuts the iterations short wants the iterate.
	mayReplace = mayReplace && gaussian && !options.RunAll && cmp.Or(options.Iterations, DefaultIterations) >= DefaultIterations
	if r == nil || a.final() || a.err != nil && !mayReplace {
		return blameOperator(p, r, a.err)
	}
	settled := a.vouches || !mayReplace && r.warns(WarnUnsettled, WarnLargeResidual) || r.warns(WarnNoErrorBars)
	if a.err != nil || !settled || p.Intercept || r.UpToPhase {
		sweep, err := linop.NewSweep(p.A, options.Threads)
		if err != nil {
			return nil, err
		}
		defer sweep.Close()
		prior, l := cmp.Or(r.Prior, p.Prior), cmp.Or(r.Likelihood, p.Likelihood)
		if gaussian || settled {
			l = nil
		}
		answer := r.answer()
		answer.Noise = max(answer.Noise, p.Noise)
		compared, err := check.Compare(p, answer, l, capability.IsReal(p.A) && capability.IsReal(prior), sweep, options.Tolerance)
		if err != nil {
			r.Status, a.err = Failed, fmt.Errorf("the likelihood failed on the answer: %w", err)
		} else if !settled {
			a.err = r.judge(ctx, compared, a.err, mayReplace)
		}
		if a.err == nil {
			r.widen(compared)
		}
		if ctx.Err() != nil {
			r.Status, a.err = Canceled, ctx.Err()
		}
	}
	if a.err == nil {
		explainMissing(ctx, p, cache, r)
	}
	r.noteChecked(ctx, p)
	return blameOperator(p, r, a.err)
}

// judge warns of what the residual shows. It returns the divergence that it is given, unless it has replaced the answer.
func (r *Result) judge(ctx context.Context, a *check.Answer, divergence error, mayReplace bool) error {
	contradicts, why := a.Contradicts(), "it fitted y far worse"
	var misfit bool
	switch {
	case divergence != nil:
		why = divergence.Error()
	case contradicts && !r.warns(WarnLargeResidual):
		r.Warn(warnf(WarnLargeResidual, "The estimate misses y by %.3g times the power of the noise, so it is further from x than its variances say. "+
			"Check that the noise and the prior are in the data's units, or leave them out to have them learned.", a.Excess))
	case !contradicts && a.Problem.LearnNoise && a.Problem.Prior != nil && a.Aligned():
		rest := a.LinearOfResidual(ctx)
		if misfit = rest.Clear; misfit {
			r.Warn(misfitWarning(fmt.Sprintf(": it leaves a residual of %.2g, which was learned as noise, where a linear fit leaves %.2g", a.Misfit, rest.Error)))
		}
	}
	if !mayReplace || divergence == nil && !contradicts && !misfit {
		return divergence
	}
	linear := a.LinearOfY(ctx)
	if !linear.Clear && divergence == nil {
		return nil
	}
	estimate, power := a.LinearEstimate(ctx, linear)
	if !num.Possible(0, power+estimate.Noise) || power == 0 {
		return divergence
	}
	a.Answer = estimate
	r.setAnswer(estimate)
	r.Method, r.Status, r.Prior, r.Windows, r.Wavelet = "linear", Converged, denoisers.Gaussian{Var: power, Real: a.Real}, 0, nil
	r.Standardized, r.Oversample = false, 0
	r.Reason = "no other method did as well as least squares, stopped where it best predicts held-out rows"
	if r.Activity != nil || r.CavityMean != nil {
		r.Activity, r.CavityMean, r.CavityVariance = nil, nil, nil
		r.Warn(warnf(WarnNotSaved, "A linear estimate has no activity and no cavity."))
	}
	r.replaceWarnings(linearWarning(why), WarnUnsettled, WarnAmbiguous, WarnCoherent, WarnUndersampled, WarnPoorPrediction, WarnNoiseAbsorbed)
	return nil
}

// widen allows for the changes to x that y would not show.
func (r *Result) widen(a *check.Answer) {
	if a.Problem.Intercept {
		if constant := a.WidenConstantColumns(); constant != nil {
			r.Warn(warnf(WarnUnmeasured, "A is constant in %d of its %d columns (first in column %d, counting from 0), so those entries of x cannot be told from the intercept. "+
				"Their variances allow for that. To be rid of them, leave those columns out.", len(constant), len(r.Mean), constant[0]))
		}
	}
	if !r.UpToPhase {
		return
	}
	const same = "y would be the same for %s, as the magnitudes of a Fourier transform are. The estimate is any one of these, and its variances allow for the rest."
	switch shift, mirror := a.WidenSymmetries(); {
	case shift && mirror:
		r.Warn(warnf(WarnAmbiguous, same, "any shift of x, and for its mirror image"))
	case shift:
		r.Warn(warnf(WarnAmbiguous, same, "any shift of x"))
	case mirror:
		r.Warn(warnf(WarnAmbiguous, same, "the mirror image of x"))
	}
}
