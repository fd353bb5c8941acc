package instance

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework"
)

// Trace is one run on an instance, iteration by iteration.
type Trace struct {
	MSE, Variance []float64
	Means         [][]complex128
	Final         []float64 // each entry's variance at the end, from Settle
}

func (t *Trace) record(in Instance, mean []complex128, variance []float64) {
	mean, gain := in.Ambiguity.Align(mean, in.X)
	t.MSE, t.Variance = append(t.MSE, MSE(mean, in.X)), append(t.Variance, gain*floats.Sum(variance)/float64(len(variance)))
	t.Means = append(t.Means, mean)
}

// run takes divergence for no error.
func (in Instance) run(ctx context.Context, estimator framework.Estimator, options framework.Options) (*framework.Result, error) {
	options.Threads = 1
	result, err := estimator.Estimate(ctx, in.Problem, options)
	if result != nil && errors.Is(err, framework.ErrDiverged) {
		err = nil
	}
	return result, err
}

// Follow runs exactly that many iterations on one thread. A run that diverges
// stays at its last iterate.
func (in Instance) Follow(ctx context.Context, estimator framework.Estimator, iterations int) (t Trace, err error) {
	result, err := in.run(ctx, estimator, framework.Options{
		Iterations: iterations, RunAll: true, Observer: func(it framework.Iteration) { t.record(in, it.Mean, it.Variance) },
	})
	for err == nil && len(t.MSE) < iterations {
		t.record(in, result.Mean, result.Variance)
	}
	return t, err
}

const settleIterations = 200

// Settle is Follow for the fixed point alone, which is its trace's one entry.
func (in Instance) Settle(ctx context.Context, estimator framework.Estimator) (t Trace, err error) {
	result, err := in.run(ctx, estimator, framework.Options{Iterations: settleIterations})
	if err == nil {
		t.record(in, result.Mean, result.Variance)
		t.Final = result.Variance
	}
	return t, err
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
