package framework_test

import (
	"context"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func fullEP(t testing.TB, problem framework.Problem, options framework.Options) *framework.Result {
	result, err := framework.FullEP{}.Estimate(t.Context(), problem, options)
	require.NoError(t, err)
	return result
}

func TestFullEPEqualsAnIndependentImplementation(t *testing.T) {
	problem := storedProblem(t, "wide_iterates", denoisers.BernoulliGaussian{Rho: 0.2, Var: 1}, 1e-3)
	means, variances := stored(t, "wide_iterates", "full_ep_mean").Entries(), stored(t, "wide_iterates", "full_ep_variance").Words
	eachKernel(t, func(t *testing.T, _ string) {
		for _, a := range []linop.Operator{problem.A, struct{ linop.Operator }{problem.A}} {
			p := problem
			p.A = a
			result := fullEP(t, p, framework.Options{Iterations: 8, RunAll: true, Observer: func(it framework.Iteration) {
				for i, mean := range it.Mean {
					k := (it.Number-1)*len(it.Mean) + i
					require.LessOrEqual(t, cmplx.Abs(mean-means[k]), 1e-9*(cmplx.Abs(means[k])+math.Sqrt(variances[k])))
					require.InEpsilon(t, variances[k], it.Variance[i], 1e-8)
				}
			}})
			assert.Equal(t, 8, result.Iterations)
		}
	})
}

func TestFullEPIsExactUnderAGaussianPrior(t *testing.T) {
	for _, prior := range []denoisers.Gaussian{{Mean: 0.5 - 1i, Var: 2}, {Mean: 1, Var: 2, Real: true}} {
		for _, shape := range [][2]int{{1, 1}, {7, 19}, {19, 7}} {
			p := draw(t, shape[0], shape[1], prior, 0.05)
			want, err := instance.Genie(p)
			require.NoError(t, err)
			assert.Less(t, distance(fullEP(t, p.Problem, framework.Options{}).Mean, want), 1e-12, shape)
		}
	}
}

func TestFullEPTakesAnyUnitsAndZeros(t *testing.T) {
	for _, name := range []string{"tiny", "huge", "column_scales", "zero_rows_columns", "kappa10000", "lowrank"} {
		c := testcase.Load(t, name)
		assert.Less(t, c.AboveGenie(fullEP(t, c.Problem, framework.Options{}).Mean), 1.0, name)
		assert.Less(t, c.AboveGenie(fullEP(t, untold(c.Problem, nil), framework.Options{}).Mean), 2.0, name)
	}
	zero := testcase.Load(t, "zero_y").Problem
	assert.Equal(t, make([]complex128, 128), fullEP(t, untold(zero, nil), framework.Options{}).Mean)
	exact := draw(t, 30, 60, sparse, 0)
	assert.Less(t, distance(fullEP(t, exact.Problem, framework.Options{}).Mean, exact.X), 1e-10)
}

func TestFullEPRefusesWhatIsTooLarge(t *testing.T) {
	result, err := framework.FullEP{}.Estimate(t.Context(), fourierProblem(t, 1<<15), framework.Options{})
	assert.Nil(t, result)
	assert.ErrorContains(t, err, "16384×32768 matrix A is too large for full EP")
	assert.ErrorContains(t, err, "Use the method auto")
}

func TestFullEPStopsWhenCanceled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := framework.FullEP{}.Estimate(ctx, untold(testcase.Load(t, "mean").Problem, nil), framework.Options{})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestCoherentMatricesComeNearTheGenie(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	for _, c := range []struct {
		kind                   string
		rows, nonZeros, needed int
	}{{"steering", 48, 13, 17}, {"array", 32, 5, 13}, {"blur", 128, 8, 16}} {
		var told, learned int
		for seed := range uint64(20) {
			drawn := testcase.Draw(t, c.kind, c.rows, 128, float64(c.nonZeros)/128, 1e-7, seed)
			if drawn.AboveGenie(auto(t, drawn.Problem).Mean) < 3 {
				told++
			}
			if drawn.AboveGenie(auto(t, untold(drawn.Problem, nil)).Mean) < 3 {
				learned++
			}
		}
		t.Logf("%s: %d and %d of 20", c.kind, told, learned)
		assert.GreaterOrEqual(t, min(told, learned), c.needed, c.kind)
	}
}
