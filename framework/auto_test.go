package framework_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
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

func auto(t testing.TB, problem framework.Problem) *framework.Result {
	result, err := framework.Solve(t.Context(), problem, framework.Options{Threads: 1})
	require.NoError(t, err)
	return result
}

// untold leaves out the noise and the prior's parameters or, given nil, the whole prior.
func untold(p framework.Problem, prior denoisers.Prior) framework.Problem {
	return framework.Problem{A: p.A, Y: p.Y, Prior: prior, LearnNoise: true}
}

var unknownSparse = denoisers.BernoulliGaussian{}

// autoLarge solves as Auto does where full EP would take too long.
func autoLarge(t testing.TB, problem framework.Problem) *framework.Result {
	result, err := framework.AutoWithin(0, 0).Estimate(t.Context(), problem, framework.Options{Threads: 1})
	require.NoError(t, err)
	return result
}

func codes(result *framework.Result) (list []framework.WarningCode) {
	for _, w := range result.Diagnostics {
		list = append(list, w.Code)
	}
	return list
}

func TestStoredMatricesComeNearTheGenie(t *testing.T) {
	testenv.Long(t)
	for method, names := range map[string]string{
		"amp":     "tiny huge column_scales zero_rows_columns",
		"unitary": "binary mean correlated kappa100 kappa10000 lowrank",
	} {
		for name := range strings.FieldsSeq(names) {
			c := testcase.Load(t, name)
			told, learned := autoLarge(t, c.Problem), autoLarge(t, untold(c.Problem, unknownSparse))
			assert.Less(t, c.AboveGenie(told.Mean), 1.0, name)
			assert.Less(t, c.AboveGenie(learned.Mean), 2.0, name)
			assert.Equal(t, []string{method, method}, []string{told.Method, learned.Method}, name)

			assert.Less(t, c.AboveGenie(auto(t, c.Problem).Mean), 1.0, name)
			assert.Less(t, c.AboveGenie(auto(t, untold(c.Problem, unknownSparse)).Mean), 2.0, name)
		}
	}
	for _, prior := range []denoisers.Prior{nil, unknownSparse, sparse} {
		assert.Equal(t, make([]complex128, 128), auto(t, untold(testcase.Load(t, "zero_y").Problem, prior)).Mean)
	}
}

func TestFreshMatricesComeNearTheGenie(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	for _, kind := range []string{"gaussian", "gaussian:scales=100", "binary", "mean", "correlated", "conditioned", "conditioned:kappa=1e4", "low-rank", "fourier"} {
		var told, learned []float64
		for seed := range uint64(3) {
			c := testcase.Draw(t, kind, 256, 512, 0.1, 1e-5, seed)
			result := autoLarge(t, untold(c.Problem, unknownSparse))
			assert.InEpsilon(t, c.Noise, result.Noise, 0.3, kind)
			told, learned = append(told, c.AboveGenie(autoLarge(t, c.Problem).Mean)), append(learned, c.AboveGenie(result.Mean))
		}
		// The median, as one draw may hold an entry too faint for any but the genie to find.
		assert.Less(t, slices.Sorted(slices.Values(told))[1], 1.0, kind)
		assert.Less(t, slices.Sorted(slices.Values(learned))[1], 2.0, kind)
	}
}

func TestAutoIsPlainAMPWhereThatWorks(t *testing.T) {
	problem := draw(t, 100, 200, sparse, 1e-4).Problem
	result := auto(t, problem)
	assert.Equal(t, solve(t, problem, framework.Options{Iterations: result.Iterations}).Mean, result.Mean)
	assert.Less(t, result.Iterations, solve(t, problem, framework.Options{}).Iterations*3/4)
}

func TestUnitsOnlyScaleALearnedAnswer(t *testing.T) {
	for _, name := range []string{"column_scales", "kappa100"} {
		c := testcase.Load(t, name)
		for _, prior := range []denoisers.Prior{unknownSparse, nil} {
			want := auto(t, untold(c.Problem, prior))
			for _, unit := range [][2]float64{{1e12, 1}, {1e-12, 1}, {1, 1e12}, {1, 1e-12}, {1e-12, 1e12}} {
				got := auto(t, untold(framework.Problem{A: dense(t, 64, scaled(unit[0], c.Entries)), Y: scaled(unit[1], c.Y)}, prior))
				assert.Less(t, distance(scaled(unit[0]/unit[1], got.Mean), want.Mean), 1e-9)
				assert.InEpsilon(t, want.Noise*unit[1]*unit[1], got.Noise, 1e-6)
			}
		}
	}
}

func TestWhatIsGivenStaysFixed(t *testing.T) {
	in := draw(t, 300, 600, denoisers.BernoulliGaussian{Rho: 0.1, Var: 9}, 1e-3)
	in.Prior, in.Noise = denoisers.BernoulliGaussian{Rho: 0.12}, 2e-3
	result := auto(t, in.Problem)
	learned := result.Prior.(denoisers.BernoulliGaussian)
	assert.Equal(t, []float64{0.12, 2e-3}, []float64{learned.Rho, result.Noise})
	assert.InEpsilon(t, 9, learned.Var, 0.35)
}

func TestTheMixtureGrowsOnlyForACompressibleSignal(t *testing.T) {
	compressible := denoisers.GaussianMixture{Weights: []float64{60, 25, 10, 5}, Vars: []float64{1e-6, 1e-4, 1e-2, 1}}
	for parts, prior := range map[int]denoisers.Prior{1: sparse, 4: compressible} {
		in := draw(t, 300, 500, prior, 1e-6)
		result := auto(t, untold(in.Problem, nil))
		assert.Len(t, result.Prior.(denoisers.Sparse).Slab.(denoisers.GaussianMixture).Vars, parts)
		assert.Less(t, instance.MSE(result.Mean, in.X), 1.26*instance.MSE(auto(t, in.Problem).Mean, in.X))
	}
}

// Through orthogonal rows, noise is a faint part of every entry. It must stay noise
// where the signal is clear of it, and be reported where it is not.
func TestNoiseThroughAFourierMatrix(t *testing.T) {
	matrix, err := instance.ParseEnsemble("fourier")
	require.NoError(t, err)
	solveFor := func(rows int, vars ...float64) *framework.Result {
		prior := denoisers.Sparse{Rho: 0.04 * float64(len(vars)), Slab: denoisers.GaussianMixture{Weights: slices.Repeat([]float64{1}, len(vars)), Vars: vars}}
		in, err := new(instance.Drawer).Draw(instance.Stream(1, ""), instance.Setting{Rows: rows, Cols: 512, Prior: prior, Noise: 1e-6, Matrix: matrix})
		require.NoError(t, err)
		return autoLarge(t, untold(in.Problem, nil))
	}
	apart := solveFor(400, 1, 0.01)
	assert.InEpsilon(t, 1e-6, apart.Noise, 0.3)
	assert.Empty(t, apart.Warnings)
	assert.Contains(t, fmt.Sprint(solveFor(500, 1, 0.1, 0.01, 1e-3, 1e-4, 3e-5, 1e-5, 1e-5).Warnings), "noise could not be told")
}

// Rotating a tall A leaves most measurements with noise alone. Zero rows are not among them.
func TestUnitaryLearnsTheNoiseOfATallRealMatrix(t *testing.T) {
	in := draw(t, 600, 20, denoisers.Gaussian{Var: 1, Real: true}, 0.01)
	entries := make([]float64, 1200*20)
	for k := range 600 * 20 {
		entries[k] = real(in.A.(linop.Indexer).At(k/20, k%20))
	}
	a, err := linop.NewRealDense(1200, 20, entries)
	require.NoError(t, err)
	problem := framework.Problem{A: a, Y: append(in.Y, make([]complex128, 600)...), LearnNoise: true}
	result, err := framework.Unitary{}.Estimate(t.Context(), problem, framework.Options{})
	require.NoError(t, err)
	assert.InEpsilon(t, 0.01, result.Noise, 0.2)
	assert.Empty(t, result.Warnings)
	assert.False(t, slices.ContainsFunc(result.Mean, func(z complex128) bool { return imag(z) != 0 }))
}

func TestFailuresAreNotSilent(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		kind       string
		rows, cols int
		rho        float64
		want       framework.WarningCode
	}{
		{"gaussian", 24, 128, 0.25, framework.WarnUndersampled},
		{"angles", 32, 128, 0.04, framework.WarnCoherent},
		{"angles", 64, 96, 0.1, framework.WarnCoherent},
		{"correlated:r=0.95,scales=1e4", 64, 128, 0.1, framework.WarnCoherent},
	} {
		var warned int
		for seed := range uint64(10) {
			result, err := framework.AutoWithin(0, 0).Estimate(t.Context(), untold(testcase.Draw(t, c.kind, c.rows, c.cols, c.rho, 1e-5, seed).Problem, nil), framework.Options{})
			if err != nil || slices.Contains(codes(result), c.want) {
				warned++
			}
		}
		assert.Equal(t, 10, warned, c)
	}
}

func TestNoiseAboveThePowerOfYIsQuestioned(t *testing.T) {
	problem := draw(t, 50, 100, sparse, 1e-4).Problem
	problem.Noise = 10
	assert.Contains(t, codes(auto(t, problem)), framework.WarnNoiseTooHigh)
}

func TestOrdinaryProblemsSeldomWarn(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	var warned int
	for seed := range uint64(60) {
		c := testcase.Draw(t, "gaussian", 64, 128, 0.1, math.Pow(10, -3-float64(seed%4)), seed)
		warned += min(len(auto(t, untold(c.Problem, nil)).Warnings), 1)
	}
	assert.LessOrEqual(t, warned, 1)
}

// The Fourier operator cannot be rotated to any effect, and plain AMP circles on this signal.
func TestAutoDampsWhatCircles(t *testing.T) {
	x, rows := make([]complex128, 256), instance.Stream(1, "").Perm(256)[:96]
	for i := range x {
		x[i] = 1 / (complex(float64(i)-100.3, 0) + 0.4i)
	}
	problem := framework.Problem{A: fourier(t, 256, rows), Y: make([]complex128, 96), LearnNoise: true}
	problem.A.Forward(problem.Y, make([]float64, 96), x, make([]float64, 256))
	assert.Equal(t, framework.MaxIterations, solve(t, problem, framework.Options{}).Status)
	result := autoLarge(t, problem)
	assert.Equal(t, framework.Converged, result.Status)
	assert.Positive(t, result.Damping)
}

func TestCancellationEndsTheSearch(t *testing.T) {
	for _, after := range []int{1, 3, 6} {
		ctx, cancel := context.WithCancel(t.Context())
		var seen int
		_, err := framework.Solve(ctx, testcase.Load(t, "mean").Problem, framework.Options{Observer: func(framework.Iteration) {
			if seen++; seen == after {
				cancel()
			}
		}})
		cancel()
		assert.ErrorIs(t, err, context.Canceled)
		assert.Equal(t, after, seen)
	}
}

// listings counts how often the rows of a matrix are read out, as only a copy of it does.
type listings struct {
	*linop.Dense
	rows *int
}

func (l listings) NonZeros(row int, visit func(int, complex128)) {
	*l.rows++
	linop.Entries(l.Dense).NonZeros(row, visit)
}

func TestBatchSharesOneCopyOfAAndIsolatesFailures(t *testing.T) {
	c := testcase.Load(t, "kappa100")
	var alone, together int
	c.A = listings{c.A.(*linop.Dense), &alone}
	want := auto(t, untold(c.Problem, nil))

	bad := slices.Clone(c.Y)
	bad[5] = complex(math.NaN(), 0)
	c.A = listings{c.A.(listings).Dense, &together}
	columns, err := framework.Batch{Problem: untold(c.Problem, nil), Columns: [][]complex128{c.Y, bad, scaled(2, c.Y)}}.Solve(t.Context(), framework.Options{})
	require.NoError(t, err)
	assert.Positive(t, alone)
	assert.Equal(t, alone, together)
	assert.Less(t, distance(columns[0].Mean, want.Mean), 1e-9)
	assert.ErrorContains(t, columns[1].Err, "column 1 (counting from 0): y holds NaN at index 5")
	assert.Less(t, distance(columns[2].Mean, scaled(2, want.Mean)), 1e-9)
}

func TestRealAMPKeepsASparseMatrixSparse(t *testing.T) {
	testcase.CheckIterates(t, framework.RealAMP{}, "real_amp", func(a linop.Operator) linop.Operator {
		return listings{a.(*linop.Dense), new(int)}
	})
}
