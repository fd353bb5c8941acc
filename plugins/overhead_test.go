package plugins

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

var sparse = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

type stopwatch struct {
	denoisers.Prior
	seconds []float64
}

func (s *stopwatch) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	defer func(start time.Time) { s.seconds = append(s.seconds, time.Since(start).Seconds()) }(time.Now())
	return s.Prior.Denoise(mean, variance, r, sigma)
}

// BenchmarkIteration reports the time of an iteration of CB-AMP at M = 2000 and
// N = 4000 with a plugin, over that with the same prior in process. The two take
// turns, and the ratio is the median over the rounds.
func BenchmarkIteration(b *testing.B) {
	drawn, err := instance.Draw(rand.New(rand.NewPCG(1, 1)), 2000, 4000, sparse, 1e-4)
	require.NoError(b, err)
	const iterations = 50
	perIteration := func(b *testing.B, prior denoisers.Prior) float64 {
		problem := drawn.Problem
		problem.Prior = prior
		start := time.Now()
		_, err := framework.AMP{}.Estimate(b.Context(), problem, framework.Options{Iterations: iterations, RunAll: true})
		require.NoError(b, err)
		return time.Since(start).Seconds() / iterations
	}
	compare := func(b *testing.B, remote denoisers.Prior) {
		var ratios, locals []float64
		timed := &stopwatch{Prior: remote}
		for b.Loop() {
			local := perIteration(b, sparse)
			ratios, locals = append(ratios, perIteration(b, timed)/local), append(locals, local)
		}
		median := func(v []float64) float64 { return slices.Sorted(slices.Values(v))[len(v)/2] }
		b.ReportMetric(median(ratios), "plugin/in-process")
		b.ReportMetric(1e3*median(locals), "ms/in-process-iteration")
		b.ReportMetric(1e3*median(timed.seconds), "ms/call")
		b.ReportMetric(0, "ns/op")
	}
	b.Run("go", func(b *testing.B) { compare(b, build(b, open(b, Config{Path: self(b)}), relay(sparse.String()))) })
	b.Run("python", func(b *testing.B) {
		testenv.PluginPython(b)
		compare(b, build(b, open(b, Config{Path: "examples/spike_slab.py"}), "spike-slab:rho=0.1,var=1"))
	})
}

// BenchmarkDenoise times the call alone, at N = 4000.
func BenchmarkDenoise(b *testing.B) {
	r, sigma := cavity(4000)
	mean, variance := make([]complex128, len(r)), make([]float64, len(r))
	run := func(prior denoisers.Prior) func(*testing.B) {
		return func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				require.NoError(b, prior.Denoise(mean, variance, r, sigma))
			}
		}
	}
	b.Run("in-process", run(sparse))
	b.Run("plugin", run(build(b, open(b, Config{Path: self(b)}), relay(sparse.String()))))
}
