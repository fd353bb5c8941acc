package framework_test

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
)

// sharedBatch returns a batch that shares its passes on two threads.
// Every entry of A has the given mean, in standard deviations.
func sharedBatch(t *testing.T, columns int, mean float64) framework.Batch {
	const rows, cols = 130, 259
	framework.ShareSmallPasses(t)
	rng := rand.New(rand.NewPCG(1, 1))
	normal := func() complex128 { return complex(rng.NormFloat64(), rng.NormFloat64()) }
	entries := make([]complex128, rows*cols)
	for i := range entries {
		entries[i] = (normal() + complex(mean, 0)) / 32
	}
	b := framework.Batch{Problem: framework.Problem{A: dense(t, rows, entries), Prior: denoisers.BernoulliGaussian{Rho: 0.02, Var: 2}, Noise: 2e-4}}
	for k := range columns {
		y := make([]complex128, rows)
		for range 1 + k%7 {
			i, x := rng.IntN(cols), normal()
			for a := range y {
				y[a] += entries[a*cols+i] * x
			}
		}
		for a := range y {
			y[a] += normal() / 100
		}
		b.Columns = append(b.Columns, y)
	}
	return b
}

func TestAColumnDoesNotDependOnTheOthers(t *testing.T) {
	options := framework.Options{Threads: 2, Iterations: 40}
	for _, c := range []struct {
		estimator framework.Estimator
		mean      float64
		method    string
	}{{large, 0, "amp"}, {large, 1, "amp"}, {framework.Unitary{}, 1, "unitary"}} {
		b, method := sharedBatch(t, 10, c.mean), c.method
		b.Estimator = c.estimator
		b.Columns[1][0] = complex(math.NaN(), 0)
		b.Columns[2] = make([]complex128, len(b.Columns[2]))
		b.Noise, b.LearnNoise = 0, true
		all, err := b.Solve(t.Context(), options)
		require.NoError(t, err)
		require.ErrorContains(t, all[1].Err, "y holds NaN")

		b.Y = b.Columns[9]
		alone, err := b.Estimator.Estimate(t.Context(), b.Problem, options)
		require.NoError(t, err)
		assert.Equal(t, method, all[9].Method)
		assert.Equal(t, alone.Iterations, all[9].Iterations)
		assert.Less(t, distance(all[9].Mean, alone.Mean), 1e-9)

		slices.Reverse(b.Columns)
		b.Columns = b.Columns[:8]
		some, err := b.Solve(t.Context(), options)
		require.NoError(t, err)
		for k := range some {
			assert.Equal(t, all[9-k], some[k])
		}
	}
}

// watchedPrior calls a function while it denoises.
type watchedPrior struct {
	denoisers.Prior
	during func()
}

func (w watchedPrior) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	w.during()
	return w.Prior.Denoise(mean, variance, r, sigma)
}

func TestManyColumnsKeepToTheirThreads(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	b := sharedBatch(t, 70, 0)
	var running, calls atomic.Int64
	b.Estimator, b.Prior = framework.AMP{}, watchedPrior{b.Prior, func() {
		calls.Add(1)
		assert.LessOrEqual(t, running.Add(1), int64(2))
		runtime.Gosched()
		running.Add(-1)
	}}
	columns, err := b.Solve(t.Context(), framework.Options{Threads: 2, Iterations: 2})
	require.NoError(t, err)
	assert.EqualValues(t, 2*len(columns), calls.Load())
}

func TestCancellationEndsEveryColumn(t *testing.T) {
	b := sharedBatch(t, 70, 0)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var ended int
	b.Prior, b.Done = watchedPrior{b.Prior, cancel}, func(done, _ int) { ended = done }
	_, err := b.Solve(ctx, framework.Options{Threads: 2})
	assert.ErrorIs(t, err, context.Canceled)
	assert.Less(t, ended, len(b.Columns))
}
