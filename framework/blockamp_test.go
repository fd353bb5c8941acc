package framework_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/linalg/bfloat"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/likelihood"
)

const byBlocks = "a block of rows at a time"

func TestBlocksReachAMPsAnswerInFewerPasses(t *testing.T) {
	eachKernel(t, func(t *testing.T, _ string) {
		for _, prior := range []denoisers.Prior{sparse, denoisers.BernoulliGaussian{Rho: 0.1, Mean: 1, Var: 1, Real: true}} {
			in := draw(t, 403, 801, prior, 1e-4)
			want, got := solve(t, in.Problem, framework.Options{}), auto(t, in.Problem)
			require.Contains(t, got.Reason, byBlocks)
			assert.InDelta(t, 0, stats.Decibels(instance.MSE(got.Mean, in.X)/instance.MSE(want.Mean, in.X)), 0.1)
			assert.InEpsilon(t, average(want.Variance), average(got.Variance), 0.05)
			assert.LessOrEqual(t, got.Iterations, want.Iterations*2/5)
			assert.Empty(t, got.Warnings)
		}
	})
}

func TestBlocksTakeUnequalRowsAndColumnsInAnyUnits(t *testing.T) {
	c := testcase.Draw(t, "gaussian:scales=100", 200, 400, 0.1, 0, 1)
	for row := range 200 {
		unit := 1e-40 * math.Pow(10, float64(row%7)) * float64(min(row%50, 1))
		copy(c.Entries[row*400:], scaled(unit, c.Entries[row*400:][:400]))
		c.Y[row] *= complex(unit, 0)
	}
	result := auto(t, c.Problem)
	assert.Contains(t, result.Reason, byBlocks)
	assert.Less(t, distance(result.Mean, c.X), 1e-5)
}

func TestAMeanIsProjectedOutWithoutARotation(t *testing.T) {
	for _, kind := range []string{"binary", "mean:share=0.999", "binary:scales=10"} {
		c := testcase.Draw(t, kind, 300, 600, 0.1, 1e-9, 1)
		for _, problem := range []framework.Problem{c.Problem, untold(c.Problem, nil)} {
			result := auto(t, problem)
			assert.Contains(t, result.Reason, "mean", kind)
			assert.Less(t, c.AboveGenie(result.Mean), 1.0, kind)
			assert.Less(t, result.Iterations, 20, kind)
			assert.Empty(t, result.Warnings, kind)
		}
	}
}

// The two halves of x are measured apart, and one has far more in it.
func TestAMatrixWithZerosGetsItsExactVariances(t *testing.T) {
	in := draw(t, 300, 600, sparse, 1e-4)
	clear(in.X[20:300])
	for k := range in.Entries {
		if (k/600)%2 != (k%600)/300 {
			in.Entries[k] = 0
		}
	}
	in.A.Forward(in.Y, make([]float64, 300), in.X, make([]float64, 600))
	in.Noise = 0
	result := auto(t, in.Problem)
	assert.NotContains(t, result.Reason, byBlocks)
	assert.Less(t, distance(result.Mean, in.X), 1e-5)
}

func TestAProbeOfSomeRowsFindsACopiedColumn(t *testing.T) {
	in := draw(t, 700, 900, denoisers.Gaussian{Var: 1}, 1e-2)
	for row := range 700 {
		in.Entries[row*900+5] = 2i * in.Entries[row*900+77]
	}
	in.X[5], in.X[77] = 1.5, 1.5
	in.A.Forward(in.Y, make([]float64, 700), in.X, make([]float64, 900))
	assert.Contains(t, fmt.Sprint(estimate(t, large, in.Problem).Warnings), "Columns")
}

func TestLowRankIsNotLeftToBlocks(t *testing.T) {
	matrix, err := instance.ParseEnsemble("low-rank")
	require.NoError(t, err)
	in, err := new(instance.Drawer).Draw(instance.Stream(1, ""), instance.Setting{Rows: 492, Cols: 166, Prior: denoisers.Gaussian{Var: 1}, Noise: 1e-8, Matrix: matrix})
	require.NoError(t, err)
	result := estimate(t, large, in.Problem)
	assert.InEpsilon(t, instance.MSE(result.Mean, in.X), average(result.Variance), 0.5)
}

// Auto begins on a sample of the rows, which leaves out row 7. A batch measures them all first.
func TestARowUnlikeTheSampleIsNoticed(t *testing.T) {
	for _, unit := range []float64{1, 0, 1e9, math.NaN()} {
		in := draw(t, 400, 800, sparse, 1e-4)
		copy(in.Entries[7*800:], scaled(unit, in.Entries[7*800:][:800]))
		if unit > 1 {
			in.Y[7] *= complex(unit, 0)
		}
		problem := untold(in.Problem, nil)
		got, err := framework.Solve(t.Context(), problem, framework.Options{})
		if math.IsNaN(unit) {
			assert.ErrorContains(t, err, "row 7")
			continue
		}
		require.NoError(t, err)
		want, err := framework.Batch{Problem: problem, Columns: [][]complex128{in.Y}}.Solve(t.Context(), framework.Options{})
		require.NoError(t, err)
		if unit == 1 {
			assert.InDelta(t, 0, stats.Decibels(instance.MSE(got.Mean, in.X)/instance.MSE(want[0].Mean, in.X)), 0.1)
			assert.NotEqual(t, want[0].Mean, got.Mean, "the sample was not used")
		} else {
			assert.Equal(t, want[0].Result, got)
		}
	}
}

func TestASampleOfRowsShowsAMean(t *testing.T) {
	c := testcase.Draw(t, "binary", 400, 800, 0.1, 1e-6, 1)
	result, err := framework.Solve(t.Context(), c.Problem, framework.Options{})
	require.NoError(t, err)
	assert.Contains(t, result.Reason, "the mean of A is projected out")
}

// A complex A of this shape gets a 16-bit copy.
const copiedRows, copiedCols = 384, 768

func TestTheCopyKeepsAMPsAccuracyAtAnyNoiseAndInAnyUnits(t *testing.T) {
	for _, noise := range []float64{1e-2, 1e-4, 1e-7, 1e-12} {
		in := draw(t, copiedRows, copiedCols, sparse, noise)
		want, got := solve(t, in.Problem, framework.Options{}), auto(t, in.Problem)
		require.Contains(t, got.Reason, byBlocks)
		assert.InDelta(t, 0, stats.Decibels(instance.MSE(got.Mean, in.X)/instance.MSE(want.Mean, in.X)), 0.1, noise)
		assert.InEpsilon(t, average(want.Variance), average(got.Variance), 0.05, noise)
		assert.Empty(t, got.Warnings, noise)

		const unit = 3e-60
		in.A, in.Y, in.Noise = dense(t, copiedRows, scaled(unit, in.Entries)), scaled(unit, in.Y), unit*unit*noise
		assert.Less(t, instance.MSE(auto(t, in.Problem).Mean, got.Mean), 1e-4*average(got.Variance), noise)
	}
}

func TestTheCopyLetsExactDataBeSolvedExactly(t *testing.T) {
	for _, prior := range []denoisers.Prior{sparse, denoisers.QAM{Order: 4}} {
		in := draw(t, 640, copiedCols, prior, 0)
		result := auto(t, in.Problem)
		assert.Contains(t, result.Reason, byBlocks)
		assert.Less(t, distance(result.Mean, in.X), 1e-6, prior)
		assert.Empty(t, result.Warnings, prior)
	}
}

func TestAToleranceOrAShortageOfMemoryLeavesTheCopyOut(t *testing.T) {
	in, fine := draw(t, copiedRows, copiedCols, sparse, 1e-2), framework.Options{Tolerance: 1e-11}
	usual := auto(t, in.Problem)
	got, err := framework.Solve(t.Context(), in.Problem, fine)
	require.NoError(t, err)
	assert.Equal(t, framework.Converged, got.Status)

	defer buffer.Restrict(1e6)()
	want, err := framework.Solve(t.Context(), in.Problem, fine)
	require.NoError(t, err)
	assert.Equal(t, want.Mean, got.Mean)
	without := auto(t, in.Problem)
	assert.Contains(t, without.Reason, byBlocks)
	assert.Equal(t, bfloat.Vectorised(), !slices.Equal(usual.Mean, without.Mean), "the copy is used where it is faster")
}

// counting is a prior that counts the entries that it denoises.
type counting struct {
	denoisers.BernoulliGaussian
	entries *atomic.Int64
}

func (c counting) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	c.entries.Add(int64(len(r)))
	return c.BernoulliGaussian.Denoise(mean, variance, r, sigma)
}

type divisibleCounting struct{ counting }

func (d divisibleCounting) Divided() denoisers.Prior { return d }

func TestATallMatrixGetsMoreBlocksIfThePriorIsCheap(t *testing.T) {
	in, prior := draw(t, 3000, 128, sparse, 1e-2), counting{sparse, new(atomic.Int64)}
	for blocks, p := range map[int]denoisers.Prior{4: prior, 8: divisibleCounting{prior}} {
		prior.entries.Store(0)
		in.Prior = p
		result := auto(t, in.Problem)
		assert.Equal(t, blocks, int(prior.entries.Load())/128/result.Iterations)
		assert.InEpsilon(t, instance.MSE(result.Mean, in.X), average(result.Variance), 0.6)
	}
}

func TestAMeanIsNotProjectedOutOfMissingMeasurements(t *testing.T) {
	c := testcase.Draw(t, "binary", 140, 200, 0.1, 1e-2, 1)
	c.Y[5], c.SkipNaN = complex(math.NaN(), 0), true
	result := auto(t, c.Problem)
	assert.NotContains(t, result.Reason, byBlocks)
	assert.Less(t, c.AboveGenie(result.Mean), 3.0)
	assert.Empty(t, result.Warnings)
}

func TestLikelihoodsGetBlocksToo(t *testing.T) {
	for m, n := range map[testcase.Measurement]int{testcase.Quantized: 520, testcase.Clipped: 300, testcase.Outliers: 300} {
		in := m.Draw(t, 7, n, false, nil)
		want, got := solve(t, in.Problem, framework.Options{}), auto(t, in.Problem)
		require.Contains(t, got.Reason, byBlocks, m.Spec)
		assert.InDelta(t, 0, stats.Decibels(instance.MSE(got.Mean, in.X)/instance.MSE(want.Mean, in.X)), 0.1, m.Spec)
		assert.InEpsilon(t, average(want.Variance), average(got.Variance), 0.05, m.Spec)
		assert.LessOrEqual(t, got.Iterations, want.Iterations*3/5, m.Spec)
		assert.Empty(t, got.Warnings, m.Spec)
	}
}

func TestBlocksLeaveOutWhatTheyCannotAnswer(t *testing.T) {
	draw := func(a linop.Operator) framework.Problem { return testcase.Quantized.Draw(t, 1, 128, false, a).Problem }
	intercept, whole := draw(nil), draw(nil)
	intercept.Intercept, whole.Likelihood = true, struct{ likelihood.Likelihood }{whole.Likelihood}
	for name, problem := range map[string]framework.Problem{
		"an intercept": intercept, "no single rows": whole, "no phases": testcase.Magnitude.Draw(t, 1, 128, false, nil).Problem,
		"a mean": draw(testcase.Draw(t, "mean:share=0.1", 128, 128, 0.1, 0, 1).A),
	} {
		assert.False(t, framework.SuitsBlocks(t, problem), name)
	}
	assert.True(t, framework.SuitsBlocks(t, draw(nil)))
}

// inColumnOrder returns a complex matrix with its entries stored by columns.
func inColumnOrder(t testing.TB, rows int, entries []complex128) linop.Operator {
	words, err := buffer.New(2, len(entries))
	require.NoError(t, err)
	reordered, cols := buffer.Complex(words), len(entries)/rows
	for top := 0; top < rows; top += 16 { // a few rows at a time, for the caches' sake
		for col := range cols {
			for row := top; row < min(top+16, rows); row++ {
				reordered[col*rows+row] = entries[row*cols+col]
			}
		}
	}
	a, err := linop.NewTransposed(dense(t, cols, reordered))
	require.NoError(t, err)
	return a
}

func TestColumnOrderGetsTheSameBlocksAndCopy(t *testing.T) {
	in := draw(t, copiedRows+3, copiedCols+5, sparse, 1e-7)
	want := auto(t, in.Problem)
	in.A = inColumnOrder(t, copiedRows+3, in.Entries)
	got := auto(t, in.Problem)
	assert.Contains(t, got.Reason, byBlocks)
	assert.Less(t, instance.MSE(got.Mean, want.Mean), 1e-6*average(want.Variance))
}

// BenchmarkAnswer gives the least time of a default solve, also in reads of A.
func BenchmarkAnswer(b *testing.B) {
	for _, n := range []int{100, 1000, 4000, 12000} {
		b.Run(fmt.Sprint("N=", n), func(b *testing.B) {
			in := draw(b, n/2, n, sparse, 1e-4)
			byColumn := in.Problem
			byColumn.A = inColumnOrder(b, n/2, in.Entries)
			problems, least := map[string]framework.Problem{"given": in.Problem, "learned": untold(in.Problem, nil), "by-column": byColumn}, map[string]float64{}
			measure := func(name string, work func()) {
				start := time.Now()
				work()
				least[name] = min(cmp.Or(least[name], math.Inf(1)), time.Since(start).Seconds())
			}
			for b.Loop() {
				team := parallel.NewTeam(0, parallel.Threads(0))
				for _, streams := range []int{1, 2, 4, 8} {
					measure("read", func() { kernel.Read(team, buffer.Words(in.Entries), streams) })
				}
				team.Close()
				for name, problem := range problems {
					measure(name, func() {
						_, err := framework.Solve(b.Context(), problem, framework.Options{})
						require.NoError(b, err)
					})
				}
			}
			b.ReportMetric(1e3*least["given"], "ms")
			b.ReportMetric(least["given"]/least["read"], "reads")
			b.ReportMetric(least["learned"]/least["given"], "learned/given")
			b.ReportMetric(least["by-column"]/least["given"], "by-column/given")
		})
	}
}
