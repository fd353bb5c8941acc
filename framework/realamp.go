package framework

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/buffer"
	"github.com/cbamp/cbamp/internal/capability"
	"github.com/cbamp/cbamp/internal/num"
)

var _ Estimator = RealAMP{}

// RealAMP is the baseline that CB-AMP improves on: the same iteration on
//
//	[Re y]   [Re A  −Im A] [Re x]
//	[Im y] = [Im A   Re A] [Im x] + noise of variance σ²/2,
//
// with Re x and Im x taken to be independent. The prior must be a
// [denoisers.Splitter]. That matrix is stored, in twice the memory of A.
// A real model needs neither, and is solved as by [AMP].
type RealAMP struct{}

// Estimate implements [Estimator].
func (RealAMP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if err := cmp.Or(problem.Validate(), options.Validate()); err != nil {
		return nil, err
	}
	rows, cols := problem.A.Dims()
	if problem.realSignal() {
		return run(ctx, "real-amp", problem.A, newModel(problem, newPart(problem.Prior, 0, cols)), options)
	}
	re, im, err := capability.Marginals(problem.Prior)
	if err != nil {
		return nil, err
	}
	a, err := stack(ctx, problem.A)
	if err != nil {
		return nil, err
	}
	y := make([]complex128, 2*rows)
	for k, z := range problem.Y {
		y[k], y[rows+k] = complex(real(z), 0), complex(imag(z), 0)
	}
	m := newModel(Problem{Y: y, Noise: problem.Noise / 2}, newPart(re, 0, cols), newPart(im, cols, 2*cols))
	m.sigmaScale = 2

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
	result, err := run(ctx, "real-amp", a, m, options)
	if result != nil {
		result.Mean, result.Variance = fold(result.Mean, result.Variance)
	}
	return result, err
}

// stack returns [Re A, −Im A; Im A, Re A].
func stack(ctx context.Context, a linop.Operator) (linop.Operator, error) {
	rows, cols := a.Dims()
	words, err := buffer.New(2*rows, 2*cols)
	if err != nil {
		return nil, fmt.Errorf("real AMP stores a %d×%d matrix: %w", 2*rows, 2*cols, err)
	}
	entries := linop.Entries(a)
	for row := range rows {
		upper, lower := words[2*cols*row:], words[2*cols*(rows+row):]
		entries.NonZeros(row, func(col int, e complex128) {
			upper[col], upper[cols+col], lower[col], lower[cols+col] = real(e), -imag(e), imag(e), real(e)
			if !num.Finite(e) && err == nil {
				err = badEntry(e, row, col)
			}
		})
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
	}
	return linop.NewRealDense(2*rows, 2*cols, words)
}
