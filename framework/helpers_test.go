package framework_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
	"github.com/cbamp/cbamp/internal/test/testcase"
)

var sparse = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

var stored = testcase.Array

func storedProblem(t testing.TB, file string, prior denoisers.Prior, noise float64) framework.Problem {
	a := stored(t, file, "A")
	return framework.Problem{A: dense(t, a.Shape[0], a.Entries()), Y: stored(t, file, "y").Entries(), Prior: prior, Noise: noise}
}

func dense(t testing.TB, rows int, entries []complex128) *linop.Dense {
	a, err := linop.NewDense(rows, len(entries)/rows, entries)
	require.NoError(t, err)
	return a
}

func draw(t testing.TB, rows, cols int, prior denoisers.Prior, noise float64) instance.Instance {
	drawn, err := instance.Draw(rand.New(rand.NewPCG(uint64(rows), uint64(cols))), rows, cols, prior, noise)
	require.NoError(t, err)
	return drawn
}

func solve(t testing.TB, problem framework.Problem, options framework.Options) *framework.Result {
	result, err := framework.AMP{}.Estimate(t.Context(), problem, options)
	require.NoError(t, err)
	return result
}

func eachKernel(t *testing.T, test func(t *testing.T, name string)) {
	for _, name := range kernel.Names() {
		t.Run(name, func(t *testing.T) {
			t.Setenv(kernel.Variable, name)
			test(t, name)
		})
	}
}

// distance is ‖got − want‖/‖want‖.
func distance(got, want []complex128) float64 {
	return math.Sqrt(instance.MSE(got, want) / instance.MSE(make([]complex128, len(want)), want))
}

func scaled(factor float64, z []complex128) []complex128 {
	out := make([]complex128, len(z))
	for i := range z {
		out[i] = z[i] * complex(factor, 0)
	}
	return out
}

func average(values []float64) (mean float64) {
	for _, v := range values {
		mean += v / float64(len(values))
	}
	return mean
}
