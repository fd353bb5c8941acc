package framework

import (
	"cmp"
	"context"
	"errors"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

var _ Estimator = RealAMP{}

// RealAMP is the baseline that CB-AMP improves on: the same iteration on
//
//	[Re y]   [Re A  −Im A] [Re x]
//	[Im y] = [Im A   Re A] [Im x] + noise of variance σ²/2,
//
// with Re x and Im x taken to be independent. The prior must be a
// [denoisers.Splitter]. That matrix is stored, in twice the memory of A.
// A real model needs neither, and is solved as by [AMP]. RealAMP learns nothing.
type RealAMP struct{}

// Estimate implements [Estimator].
func (RealAMP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if err := cmp.Or(problem.Validate(), options.Validate()); err != nil {
		return nil, err
	}
	_, cols := problem.A.Dims()
	m, err := newModel(problem, newMatrixCache(ctx, problem.A, options.Threads))
	if err != nil {
		return nil, err
	}
	if m.method = "real-amp"; problem.realSignal() {
		return AMP{}.estimate(ctx, m, options)
	}
	if !m.y.plain() {
		return nil, errors.New("real AMP on a complex problem takes Gaussian noise only, with no other likelihood and no intercept; use the method auto, amp or full-ep")
	}
	re, im, err := capability.Marginals(problem.Prior)
	if err != nil {
		return nil, err
	}
	a, err := stack(ctx, problem.A)
	if err != nil {
		return nil, err
	}
	m.matrix = newMatrixCache(ctx, a, options.Threads)
	m.a, m.y, m.prior, m.sigmaScale, m.noiseShare = a, m.y.parts(true), stackedPrior{re, im}, 2, 0.5

	mean, variance := make([]complex128, cols), make([]float64, cols)
	fold := func(means []complex128, variances []float64) ([]complex128, []float64) {
		for i := range cols {
			mean[i], variance[i] = complex(real(means[i]), real(means[cols+i])), variances[i]+variances[cols+i]
		}
		return mean, variance
	}
	if observer := options.Observer; observer != nil {
		options.Observer = func(it Iteration) {
			it.Mean, it.Variance = fold(it.Mean, it.Variance)
			observer(it)
		}
	}
	result, err := AMP{}.estimate(ctx, m, options)
	if result != nil {
		result.Mean, result.Variance = fold(result.Mean, result.Variance)
		result.Prior = problem.Prior
	}
	return result, err
}

// stackedPrior gives the two halves of x a prior each.
type stackedPrior [2]denoisers.Prior

func (p stackedPrior) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	half := len(r) / 2
	if err := p[0].Denoise(mean[:half], variance[:half], r[:half], sigma[:half]); err != nil {
		return err
	}
	return p[1].Denoise(mean[half:], variance[half:], r[half:], sigma[half:])
}

// Moments are those of Re x + i Im x.
func (p stackedPrior) Moments() (complex128, float64) {
	re, reVariance := p[0].Moments()
	im, imVariance := p[1].Moments()
	return re + 1i*im, reVariance + imVariance
}
