package framework_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

func fourierProblem(t testing.TB, n int) framework.Problem {
	rng, x := rand.New(rand.NewPCG(1, 1)), make([]complex128, n)
	require.NoError(t, sparse.Sample(x, rng))
	p := framework.Problem{A: fourier(t, n, rng.Perm(n)[:n/2]), Y: make([]complex128, n/2), Prior: sparse, Noise: 1e-4}
	p.A.Forward(p.Y, make([]float64, n/2), x, make([]float64, n))
	return p
}

// gapped measures a long x directly, but for every thousandth entry.
func gapped(t *testing.T, n int) framework.Problem {
	starts, y := []int{0}, []complex128{}
	var columns []int
	var entries []float64
	for i := range n {
		if i%1000 != 0 {
			starts, columns, entries, y = append(starts, len(starts)), append(columns, i), append(entries, 1), append(y, complex(float64(i%7), 0))
		}
	}
	a, err := linop.NewRealSparse(len(y), n, starts, columns, entries)
	require.NoError(t, err)
	return framework.Problem{A: a, Y: y, Prior: sparse, Noise: 1}
}

func TestLongVectorsAreSharedBetweenThreads(t *testing.T) {
	for _, p := range []framework.Problem{fourierProblem(t, 1<<16), gapped(t, 1<<16)} {
		var changes []float64
		options := framework.Options{Iterations: 2, Threads: 1, Observer: func(it framework.Iteration) { changes = append(changes, it.Change) }}
		one := solve(t, p, options)
		options.Threads = 3
		three := solve(t, p, options)
		assert.Less(t, distance(three.Mean, one.Mean), 1e-12)
		assert.InEpsilonSlice(t, changes[:2], changes[2:], 1e-10)
		assert.Equal(t, one.Warnings, three.Warnings)

		var calls int
		p.Prior = watchedPrior{p.Prior, func() { calls++ }}
		assert.Zero(t, distance(solve(t, p, options).Mean, three.Mean))
		assert.Equal(t, 2, calls, "a prior from elsewhere gets whole vectors")
	}
}

func BenchmarkLongIteration(b *testing.B) {
	p := fourierProblem(b, 1<<20)
	b.ResetTimer()
	solve(b, p, framework.Options{Iterations: b.N, RunAll: true})
}
