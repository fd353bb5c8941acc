package framework

import (
	"cmp"
	"context"
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/krylov"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
)

var _ Estimator = VAMP{}

// VAMP is vector AMP (Rangan, Schniter and Fletcher, 2019), whose linear step is solved by
// conjugate gradients. It needs only products with A and Aᴴ, and bears any conditioning. The
// noise must be Gaussian.
//
// On a [linop.Scanner] with no prior named, it solves for an image under a wavelet prior.
type VAMP struct{}

var vampLoop = Loop{Name: "vamp", Method: vampMethod{}}

// Abilities implements [Declarer].
func (VAMP) Abilities() Abilities { return vampLoop.Abilities() }

// Estimate implements [Estimator].
func (VAMP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if p := model.Problem(problem); isImage(p, nil) {
		return estimateImage(ctx, p, nil, options)
	}
	return vampLoop.Estimate(ctx, problem, options)
}

const (
	// mostDivergence keeps the site's variance finite where the denoiser learns nothing from its prior.
	mostDivergence = 0.99

	// leastShift, a share of the mean eigenvalue of AᴴA, is about what rounding adds to each.
	leastShift = 1e-14

	// leastSpare is the share of the rows that the linear step must leave free for its residual to be of use.
	leastSpare = 0.01
)

type vampMethod struct{}

func (vampMethod) Start(s *State) (Iterator, error) {
	n := len(s.Mean)
	return &vampRun{s: s, ridge: krylov.NewRidge(s.A, s.Sweep, s.Real), q: make([]complex128, n), r: make([]complex128, n), x: make([]complex128, n)}, nil
}

// vampRun measures each entry in units in which its column has length 1. In those, all
// entries share one variance of the site and one of the cavity.
type vampRun struct {
	s     *State
	ridge *krylov.Ridge
	keep  loop.Damper

	q, r, x []complex128 // the means of the site, the cavity and the linear step
	spread  float64      // √τ, of the site
	sigma   float64      // Σ; 0 before the first iteration
}

func (v *vampRun) Damp(keep float64) { v.keep = loop.Damper(keep) }

// Iterate is the linear step:
//
//	x = q + (AᴴA + σ²/τ)⁻¹ Aᴴ(y − Aq),   a = tr[(AᴴA + σ²/τ)⁻¹ AᴴA]/N,
//	R = q + (x − q)/a,                   Σ = τ(1 − a)/a.
func (v *vampRun) Iterate(r []complex128, sigma []float64) error {
	s := v.s
	v.updateSite()
	tau := v.spread * v.spread
	shift := max(s.Noise/tau, leastShift)
	v.ridge.Solve(v.x, s.Y, v.q, shift)
	shares := v.ridge.Shares(shift)
	err := v.score(r, sigma, shares.Spare)
	v.sigma = tau * shares.Unknown / shares.Known
	for i, q := range v.q {
		v.r[i] = q + num.Scale(1/shares.Known, v.x[i]-q)
		r[i], sigma[i] = v.r[i], v.sigma/v.ridge.Columns[i]
	}
	return err
}

// score shows the loop what the other rows predict of each, from which it learns σ². That is
// generalised cross-validation of the linear step, unless the step fits y so closely that the
// residual is only what conjugate gradients left. Then it is the site's prediction.
func (v *vampRun) score(h []complex128, p []float64, spare float64) error {
	s := v.s
	if spare >= leastSpare {
		return s.Score(h, p, v.x, s.Variance, func(a int, sum complex128, _ float64) (complex128, float64) {
			return s.Y[a] - num.Scale(1/spare, s.Y[a]-sum), s.Noise * (1/spare - 1)
		})
	}
	variances := num.Map(v.ridge.Columns, func(power float64) float64 { return v.spread * v.spread / cmp.Or(power, math.Inf(1)) })
	return s.Score(h, p, v.q, variances, func(_ int, sum complex128, variance float64) (complex128, float64) { return sum, variance })
}

// updateSite divides the cavity out of the posterior: with a = mean ν/Σ, q = (x̂ − aR)/(1 − a) and τ = Σa/(1 − a).
func (v *vampRun) updateSite() {
	s := v.s
	variance := v.ridge.Average(s.Variance)
	if v.sigma == 0 {
		copy(v.q, s.Mean)
		v.spread = math.Sqrt(variance)
		return
	}
	// A discrete prior can leave no variance at all, and then the noise could not be weighed against it.
	a := min(max(variance/v.sigma, 1e-9), mostDivergence)
	for i, mean := range s.Mean {
		v.keep.DampComplex(&v.q[i], num.Scale(1/(1-a), mean-num.Scale(a, v.r[i])))
	}
	v.keep.Damp(&v.spread, math.Sqrt(v.sigma*a/(1-a)))
}
