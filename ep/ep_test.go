package ep_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/validation"
)

var sparse = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

func solve(t testing.TB, problem framework.Problem, options framework.Options) *framework.Result {
	result, err := ep.EP{}.Estimate(t.Context(), problem, options)
	require.NoError(t, err)
	return result
}

func draw(t testing.TB, rows, cols int, prior denoisers.Prior, noise float64) instance.Instance {
	in, err := instance.Draw(instance.Stream(1, t.Name()), rows, cols, prior, noise)
	require.NoError(t, err)
	return in
}

func TestIteratesEqualAnIndependentImplementation(t *testing.T) {
	testcase.CheckIterates(t, ep.EP{}, "ep", nil)
}

// Without a floor under the noise, every draw would climb back. With it a few still
// do, as the equations themselves can be unstable at this size, and those must say so.
func TestExactDataStayRecovered(t *testing.T) {
	testenv.Long(t)
	for _, prior := range []denoisers.Prior{sparse, denoisers.BernoulliGaussian{Rho: 0.1, Mean: 1e9, Var: 1e18, Real: true}} {
		_, unit := prior.Moments()
		var stayed int
		for k := range 8 {
			in, err := instance.Draw(instance.Stream(1, fmt.Sprint(k)), 100, 200, prior, 0)
			require.NoError(t, err)
			var worst float64
			result, err := ep.EP{}.Estimate(t.Context(), in.Problem, framework.Options{Iterations: 200, RunAll: true, Observer: func(it framework.Iteration) {
				if it.Number >= 100 {
					worst = max(worst, instance.MSE(it.Mean, in.X))
				}
			}})
			if err == nil && worst < 1e-20*unit {
				stayed++
			} else if err == nil && instance.MSE(result.Mean, in.X) > 1e-10*unit {
				assert.True(t, slices.ContainsFunc(result.Diagnostics, func(w framework.Warning) bool { return w.Code == framework.WarnUnsettled }), result.Warnings)
			}
		}
		assert.GreaterOrEqual(t, stayed, 6)
	}
}

// A discrete prior's variances fall to exactly zero, which has no inverse.
func TestCertainBeliefsStillDivide(t *testing.T) {
	in := draw(t, 150, 200, denoisers.QAM{Order: 4}, 1e-6)
	result := solve(t, in.Problem, framework.Options{Iterations: 20, RunAll: true})
	assert.Equal(t, make([]float64, 200), result.Variance)
	assert.Less(t, instance.MSE(result.Mean, in.X), 1e-28)
	assert.Zero(t, result.KeptMessages)
}

func TestRoundingOfAIsTakenForNoise(t *testing.T) {
	in := draw(t, 100, 200, sparse, 0)
	single, err := linop.NewSingle(in.A.(*linop.Dense), 1)
	require.NoError(t, err)
	in.A = single
	result := solve(t, in.Problem, framework.Options{Iterations: 100, RunAll: true})
	assert.Less(t, instance.MSE(result.Mean, in.X), 1e-15)
	assert.Empty(t, result.Warnings)
}

// Each factor joins one variable that is already in the tree to up to two new ones.
func TestGaussianTreeIsExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, onLine := range []bool{false, true} {
		normal := func() complex128 {
			if onLine {
				return complex(rng.NormFloat64(), 0)
			}
			return complex(rng.NormFloat64(), rng.NormFloat64())
		}
		const rows, cols = 20, 41
		entries, y, used := make([]complex128, rows*cols), make([]complex128, rows), 1
		for row := range rows {
			y[row], entries[row*cols+rng.IntN(used)] = normal(), normal()
			for range rng.IntN(3) {
				entries[row*cols+used] = normal()
				used++
			}
		}
		a, err := linop.NewDense(rows, cols, entries)
		require.NoError(t, err)
		problem := framework.Problem{A: a, Y: y, Prior: denoisers.Gaussian{Mean: normal(), Var: 2, Real: onLine}, Noise: 0.1}
		mean, variance, err := validation.ExactPosterior(t.Context(), problem)
		require.NoError(t, err)

		result := solve(t, problem, framework.Options{Iterations: rows + 1, RunAll: true})
		assert.Less(t, instance.MSE(result.Mean, mean), 1e-24)
		assert.InEpsilonSlice(t, variance, result.Variance, 1e-12)
		assert.Contains(t, result.Warnings[0], fmt.Sprintf("zero in %d of its", cols-used))
	}
}

func TestAwkwardCasesComeNearTheGenie(t *testing.T) {
	for _, name := range []string{"tiny", "huge", "column_scales", "zero_rows_columns"} {
		c := testcase.Load(t, name)
		assert.Less(t, c.AboveGenie(solve(t, c.Problem, framework.Options{}).Mean), 0.5, name)
	}
	for _, mean := range solve(t, testcase.Load(t, "zero_y").Problem, framework.Options{}).Mean {
		assert.Zero(t, mean)
	}
}

func TestDampingAndThreadsKeepTheFixedPoint(t *testing.T) {
	in := draw(t, 200, 400, sparse, 1e-4)
	plain := solve(t, in.Problem, framework.Options{Threads: 1, Tolerance: 1e-10})
	damped := solve(t, in.Problem, framework.Options{Threads: 2, Tolerance: 1e-10, Damping: 0.4})
	assert.Greater(t, damped.Iterations, plain.Iterations)
	assert.Less(t, instance.MSE(plain.Mean, damped.Mean), 1e-18)
}

// With one measurement of each entry, the posterior of a doubtful entry is wider
// than its evidence, and dividing the two leaves no Gaussian.
func TestImproperMessagesAreKeptAndCounted(t *testing.T) {
	a, err := linop.NewDense(2, 2, []complex128{1, 0, 0, 1})
	require.NoError(t, err)
	result := solve(t, framework.Problem{A: a, Y: []complex128{0.26i, 0}, Prior: sparse, Noise: 0.01}, framework.Options{})
	assert.Equal(t, result.Iterations-1, result.KeptMessages)
	assert.Positive(t, result.KeptMessages)
	assert.Contains(t, result.Warnings[0], "1 of 2 edges kept")
}

type failing struct{ denoisers.Prior }

func (failing) Denoise(mean []complex128, _ []float64, _ []complex128, _ []float64) error {
	mean[0] = cmplx.NaN()
	return nil
}

func TestEveryEndLeavesFiniteNumbers(t *testing.T) {
	canceled, cancel := context.WithCancel(t.Context())
	defer cancel()
	in := draw(t, 20, 40, sparse, 1e-4)
	broken := in.Problem
	broken.Prior = failing{sparse}
	for _, c := range []struct {
		ctx     context.Context
		problem framework.Problem
		want    framework.Status
	}{{t.Context(), testcase.Load(t, "mean").Problem, framework.Diverged}, {t.Context(), broken, framework.Failed}, {canceled, in.Problem, framework.Canceled}} {
		result, err := ep.EP{}.Estimate(c.ctx, c.problem, framework.Options{Observer: func(framework.Iteration) {
			if c.want == framework.Canceled {
				cancel()
			}
		}})
		require.Error(t, err)
		assert.Equal(t, c.want, result.Status)
		assert.Equal(t, c.want == framework.Diverged, errors.Is(err, framework.ErrDiverged))
		assert.False(t, math.IsNaN(instance.MSE(result.Mean, result.Mean)))
	}
}

func BenchmarkIteration(b *testing.B) {
	in := draw(b, 500, 1000, sparse, 1e-4)
	b.ResetTimer()
	solve(b, in.Problem, framework.Options{Iterations: b.N, RunAll: true})
}

func Example() {
	a, _ := linop.NewRealDense(1, 2, []float64{1, 1})
	problem := framework.Problem{A: a, Y: []complex128{3}, Prior: denoisers.Gaussian{Var: 1, Real: true}, Noise: 1}
	result, _ := ep.EP{}.Estimate(context.Background(), problem, framework.Options{})
	fmt.Printf("%.3f ± %.3f\n", real(result.Mean[0]), math.Sqrt(result.Variance[0]))
	// Output: 1.000 ± 0.816
}
