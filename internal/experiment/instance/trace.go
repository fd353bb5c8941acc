package instance

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework"
)

// Trace is one run on an instance, iteration by iteration.
type Trace struct {
	MSE, Variance []float64
	Means         [][]complex128
}

// Follow runs exactly that many iterations on one thread. A run that diverges
// stays at its last iterate.
func (in Instance) Follow(ctx context.Context, estimator framework.Estimator, iterations int) (Trace, error) {
	var t Trace
	record := func(mean []complex128, variance []float64) {
		t.MSE, t.Variance = append(t.MSE, MSE(mean, in.X)), append(t.Variance, floats.Sum(variance)/float64(len(variance)))
		t.Means = append(t.Means, slices.Clone(mean))
	}
	result, err := estimator.Estimate(ctx, in.Problem, framework.Options{
		Iterations: iterations, RunAll: true, Threads: 1,
		Observer: func(it framework.Iteration) { record(it.Mean, it.Variance) },
	})
	if err != nil && (result == nil || !errors.Is(err, framework.ErrDiverged)) {
		return Trace{}, err
	}
	for len(t.MSE) < iterations {
		record(result.Mean, result.Variance)
	}
	return t, nil
}

// stalled is the relative change at which a run is taken to be stuck. One that is
// creeping through the narrow place near a threshold moves far more than this.
const stalled = 1e-4

// Succeeds reports whether the MSE falls under a limit within that many iterations.
// It runs on one thread, and only until it has, or the estimate stops moving.
func (in Instance) Succeeds(ctx context.Context, estimator framework.Estimator, iterations int, limit float64) (success bool, err error) {
	trial, stop := context.WithCancel(ctx)
	defer stop()
	result, err := estimator.Estimate(trial, in.Problem, framework.Options{
		Iterations: iterations, Tolerance: stalled, Threads: 1,
		Observer: func(it framework.Iteration) {
			if success = MSE(it.Mean, in.X) < limit; success {
				stop()
			}
		},
	})
	if success || result != nil && result.Status == framework.Diverged {
		err = nil
	}
	return success, err
}
