package stateevo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/steps"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	// leastSpread is the s, over the prior's variance, that stands for s → 0.
	leastSpread = 1e-18

	// The potential is integrated over a spline through mmse(s)/s.
	knotsPerDecade, pointsPerKnot = 4, 64
)

var errNoOptimum = errors.New("the best that is possible is known here only for a matrix of like entries and a separable prior: without singular values, a profile or example signals")

// Optimal returns the least MSE that any estimator can reach on a large problem, however
// long it takes. That is the error of the posterior mean, so it depends on the true prior
// and noise, and not on what is assumed. It is 0 if x is recovered exactly.
// The noise must be Gaussian.
//
// With s = (σ² + E)/α, it is the fixed point of state evolution with the least potential
//
//	F = ∫ (α − (σ² + mmse(s))/s) d log s.
func Optimal(ctx context.Context, model Model) (float64, error) {
	if model.Spectrum != nil || model.Profile != nil || model.examples() != nil {
		return 0, errNoOptimum
	}
	model, err := model.withSignal()
	if err != nil {
		return 0, err
	}
	if err := cmp.Or(model.validate(), validatePriors(model)); err != nil {
		return 0, err
	}
	if _, truth, err := model.scorers(); err != nil || !truth.Gaussian() {
		return 0, cmp.Or(err, errors.New("the best possible error is known here only for Gaussian noise, and not under a likelihood"))
	}
	truth := model.truth()
	p, err := newPotential(ctx, Model{Prior: truth.Prior, Seed: model.Seed})
	if err != nil {
		return 0, err
	}
	if p.alpha = model.Alpha; capability.IsReal(truth.Prior) && !model.IsReal() {
		p.alpha *= 2 // a complex measurement of a real x is two real ones
	}
	mean, variance := truth.Prior.Moments()
	least := leastSpread * variance
	if truth.Noise > 0 {
		p.noise = max(truth.Noise/cmp.Or(model.GammaN, 1), noiseFloor*(variance+num.Abs2(mean)))
		least = p.noise / p.alpha / 2
	} else if dimension, err := p.dimension(ctx); err != nil || p.alpha > dimension*(1+1e-6) {
		return 0, err // F falls without end as s → 0
	}
	// Every fixed point lies within these, as 0 ≤ E ≤ the variance.
	low, high := math.Log(least), math.Log(2*(p.noise+variance)/p.alpha)
	at, err := p.lowest(ctx, low, high)
	if err != nil || at == low {
		return 0, err
	}
	return p.fixedPoint(ctx, at, low, high)
}

// OptimalThreshold returns the α above which some estimator recovers x exactly from
// noiseless measurements: the limit of mmse(s)/s as s → 0. That is the share of the entries
// that have a density, and 0 for a discrete prior. Between it and [Threshold] lies the hard
// phase. It reads what Threshold does of the model.
func OptimalThreshold(ctx context.Context, model Model) (float64, error) {
	if model.Spectrum != nil || model.Profile != nil || model.examples() != nil {
		return 0, errNoOptimum
	}
	if err := model.requireExact(); err != nil {
		return 0, err
	}
	model, err := model.thresholdModel()
	if err != nil {
		return 0, err
	}
	p, err := newPotential(ctx, Model{Prior: model.truth().Prior, Seed: model.Seed})
	if err != nil {
		return 0, err
	}
	return p.dimension(ctx)
}

// potential is F, as a function of u = log s.
type potential struct {
	channel
	variance     float64 // of the prior
	alpha, noise float64
}

// newPotential refuses a denoiser whose error is not its variance, as it then tells nothing of mmse(s).
func newPotential(ctx context.Context, m Model) (potential, error) {
	c, err := newChannel(ctx, m)
	if err != nil {
		return potential{}, err
	}
	_, variance := m.Prior.Moments()
	for _, s := range []float64{variance / 10, leastSpread * variance} {
		state, err := c.errors(ctx, s, s, medium)
		if err != nil {
			return potential{}, err
		}
		if math.Abs(state.MSE-state.Variance) > 0.2*state.Variance+1e-6*s {
			return potential{}, fmt.Errorf("the best that can be done follows from the true prior's posterior mean, and this denoiser is none: "+
				"at Σ = %.3g its error is %.3g, and its variance %.3g. Name the distribution that x really has", s, state.MSE, state.Variance)
		}
	}
	return potential{channel: c, variance: variance}, nil
}

// mmse is taken from V, which draws give more exactly than E.
func (p potential) mmse(ctx context.Context, s float64, effort effort) (float64, error) {
	state, err := p.errors(ctx, s, s, effort)
	return state.Variance, err
}

// dimension is the prior's information dimension.
func (p potential) dimension(ctx context.Context) (float64, error) {
	s := leastSpread * p.variance
	mmse, err := p.mmse(ctx, s, fine)
	return mmse / s, err
}

// lowest returns roughly where F is least.
func (p potential) lowest(ctx context.Context, low, high float64) (float64, error) {
	knots := floats.Span(make([]float64, 4+int(max(high-low, 0)/math.Ln10*knotsPerDecade)), low, high)
	ratios := make([]float64, len(knots))
	for k, u := range knots {
		steps.Report(ctx, k, len(knots))
		mmse, err := p.mmse(ctx, math.Exp(u), medium)
		if err != nil {
			return 0, err
		}
		ratios[k] = mmse / math.Exp(u)
	}
	var ratio interp.NaturalCubic
	if err := ratio.Fit(knots, ratios); err != nil {
		return 0, err
	}
	points := floats.Span(make([]float64, pointsPerKnot*len(knots)), low, high)
	heights := make([]float64, len(points)) // in units of the step
	for k := 1; k < len(points); k++ {
		u := (points[k-1] + points[k]) / 2
		heights[k] = heights[k-1] + p.alpha - p.noise/math.Exp(u) - ratio.Predict(u)
	}
	return points[floats.MinIdx(heights)], nil
}

// fixedPoint returns E at the minimum of F that is next to u. It goes downhill by growing
// steps until the slope changes sign, and then closes in by the Illinois method.
func (p potential) fixedPoint(ctx context.Context, u, low, high float64) (mmse float64, err error) {
	slope := func(u float64) float64 {
		if err == nil {
			mmse, err = p.mmse(ctx, math.Exp(u), fine)
		}
		return p.alpha - (p.noise+mmse)/math.Exp(u)
	}
	a, atA := u, slope(u)
	b, atB := a, atA
	for step := math.Copysign(0.02, -atA); atA*atB > 0 && low < b && b < high && err == nil; step *= 3 {
		a, atA, b = b, atB, min(max(b+step, low), high)
		atB = slope(b)
	}
	const mostSteps, tolerance = 30, 1e-9
	for k := 0; k < mostSteps && atA*atB < 0 && err == nil; k++ {
		next := b - atB*(b-a)/(atB-atA)
		if math.Abs(next-b) < tolerance {
			break
		}
		if atNext := slope(next); atNext*atB < 0 {
			a, atA, b, atB = b, atB, next, atNext
		} else {
			atA, b, atB = atA/2, next, atNext
		}
	}
	return mmse, err
}
