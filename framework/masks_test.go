package framework_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func spikes(rng *rand.Rand, n, count int) []complex128 {
	rank := rng.Perm(n)
	return normals(rng, n, func(i int) float64 { return float64(min(count/(rank[i]+1), 1)) })
}

func rowsWhere(n int, keep func(k int) bool) (rows []int) {
	for k := range n {
		if keep(k) {
			rows = append(rows, k)
		}
	}
	return rows
}

func under(prior denoisers.Prior, problem framework.Problem) framework.Problem {
	problem.Prior = prior
	return problem
}

func withNoise(noise float64, problem framework.Problem) framework.Problem {
	problem.Noise, problem.LearnNoise = noise, false
	return problem
}

func only(code framework.WarningCode) []framework.WarningCode { return []framework.WarningCode{code} }

func TestVariancesHoldWhatLiesInAGap(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(11, 1))
	for name, c := range map[string]struct {
		a *linop.Fourier
		x []complex128
	}{
		"half band": {fourier(t, 256, rowsWhere(256, func(k int) bool { return k < 128 })), stored(t, "half_band", "x").Entries()},
		"notch":     {fourier(t, 200, rowsWhere(200, func(k int) bool { return k/12 != 5 })), spikes(rng, 200, 12)},
		"random":    {fourier(t, 256, rowsWhere(256, func(k int) bool { return k/80 != 1 && rng.IntN(3) > 0 })), clustered(rng, 256)},
		"low pass":  {kSpace(t, 24, 21, func(_ int, down, across float64) bool { return math.Hypot(down, across) < 0.25 }), spikes(rng, 24*21, 20)},
		"lines":     {kSpace(t, 40, 32, func(_ int, down, _ float64) bool { return down < 0.2 }), phantom(40, 32)},
	} {
		for _, prior := range []denoisers.Prior{denoisers.Markov{}, denoisers.Neighbors{}} {
			result := solveWith(t, framework.Auto{Windows: -1}, under(prior, observe(c.a, c.x, 1e-4)))
			assert.InDelta(t, 0, honesty(result, c.x), 8, "%s, %v", name, prior)
			assert.Equal(t, only(framework.WarnGaps), codes(result), "%s, %v", name, prior)
		}
	}
}

func TestSamplesSpreadOverTheSpectrumMendAGap(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(12, 1))
	x := spikes(rng, 256, 10)
	result := solveWith(t, framework.Auto{Windows: -1}, under(denoisers.Markov{}, observe(fourier(t, 256, rng.Perm(256)[:128]), x, 1e-4)))
	assert.Less(t, nmse(result.Mean, x), -28.0)
	assert.Empty(t, result.Warnings)
}

func TestAGapThatTheModelFillsIsNoFault(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(13, 1))
	x := spikes(rng, 256, 10)
	notch := withNoise(1e-4, observe(fourier(t, 256, rowsWhere(256, func(k int) bool { return k/12 != 5 })), x, 1e-4))
	realX := num.Map(clustered(rng, 256), func(z complex128) complex128 { return complex(real(z), 0) })
	half := withNoise(1e-4, observe(fourier(t, 256, rowsWhere(256, func(k int) bool { return k <= 128 })), realX, 1e-4))
	for _, c := range []struct {
		problem framework.Problem
		x       []complex128
	}{{under(denoisers.Markov{}, notch), x}, {under(denoisers.Markov{Real: true}, half), realX}} {
		result := solveWith(t, framework.Auto{Windows: -1}, c.problem)
		assert.Less(t, nmse(result.Mean, c.x), -30.0)
		assert.InDelta(t, 0, honesty(result, c.x), 6)
		assert.Empty(t, result.Warnings)
	}
}

func TestAnImageWithoutItsCentreIsWarnedOf(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	a := kSpace(t, 24, 24, func(_ int, down, across float64) bool { return math.Hypot(down, across) > 0.05 })
	assert.Contains(t, codes(solveWith(t, framework.Auto{}, under(denoisers.Neighbors{}, observe(a, phantom(24, 24), 1e-4)))), framework.WarnGaps)
}

func TestAFewMissingSamplesLeaveAVariance(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(14, 1))
	x := normals(rng, 512, func(int) float64 { return math.Exp(rng.NormFloat64()) })
	result := solveWith(t, framework.Auto{Windows: -1}, under(denoisers.Neighbors{}, withNoise(0, observe(fourier(t, 512, rng.Perm(512)[:490]), x, 0))))
	assert.InDelta(t, 0, honesty(result, x), 6)
}

func TestRegularSamplesAreSaidToFold(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(15, 1))
	image, record := phantom(32, 24), spikes(rng, 96, 4)
	for shift, c := range map[string]struct {
		a     *linop.Fourier
		x     []complex128
		prior denoisers.Prior
	}{
		"16×0":  {kSpace(t, 32, 24, func(line int, _, _ float64) bool { return line%2 == 0 }), image, nil},
		"11×0":  {kSpace(t, 32, 24, func(line int, down, _ float64) bool { return line%3 == 0 || math.Abs(down) < 0.05 }), image, denoisers.Neighbors{}},
		"16×12": {kSpace(t, 32, 24, func(line int, _, across float64) bool { return (line+int(math.Round(24*across)))%2 == 0 }), image, denoisers.Neighbors{}},
		"48":    {fourier(t, 96, rowsWhere(96, func(k int) bool { return k%2 == 1 })), record, denoisers.Markov{}},
	} {
		result := solveWith(t, framework.Auto{}, under(c.prior, observe(c.a, c.x, 1e-4)))
		require.Equal(t, only(framework.WarnFolded), codes(result), shift)
		assert.Contains(t, result.Warnings[0], " "+shift+" apart")
		assert.InDelta(t, 0, honesty(result, c.x), 8, shift)
	}

	prior := denoisers.BernoulliGaussian{Rho: 0.04, Var: 1}
	for _, e := range []framework.Estimator{framework.AMP{}, framework.FullEP{}} {
		regular := solveWith(t, e, under(prior, withNoise(1e-4, observe(fourier(t, 96, rowsWhere(96, func(k int) bool { return k%2 == 0 })), record, 1e-4))))
		assert.Contains(t, codes(regular), framework.WarnFolded)
		assert.NotContains(t, codes(regular), framework.WarnCoherent)
		irregular := solveWith(t, e, under(prior, withNoise(1e-4, observe(fourier(t, 96, rng.Perm(96)[:48]), record, 1e-4))))
		assert.Less(t, nmse(irregular.Mean, record), -25.0)
		assert.Empty(t, irregular.Warnings)
	}
}

func TestZerosForMissingMeasurementsAreNamed(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(16, 1))
	x, whole := stored(t, "zeros_for_gaps", "x").Entries(), fourier(t, 256, rowsWhere(256, func(int) bool { return true }))
	reported := framework.Problem{A: whole, Y: stored(t, "zeros_for_gaps", "y").Entries(), LearnNoise: true}
	matrix := observe(draw(t, 130, 256, sparse, 0).A, x, 1e-4)
	for _, a := range rng.Perm(130)[:10] {
		matrix.Y[a] = 0
	}
	for name, problem := range map[string]framework.Problem{"Fourier": reported, "coupled": under(denoisers.Markov{}, reported), "matrix": matrix} {
		result := solveWith(t, framework.Auto{Windows: -1}, problem)
		require.Equal(t, only(framework.WarnZeros), codes(result), name)
		assert.Equal(t, framework.Advice{Setting: "skip-nan"}, result.Diagnostics[0].Advice)

		problem.Y, problem.SkipNaN = slices.Clone(problem.Y), true
		for a, y := range problem.Y {
			if y == 0 {
				problem.Y[a] = cmplx.NaN()
			}
		}
		result = solveWith(t, framework.Auto{Windows: -1}, problem)
		assert.Less(t, nmse(result.Mean, x), -28.0, name)
		assert.Empty(t, result.Warnings, name)
	}
}

// sparseMatrix has so many normal entries in each column, at random rows.
func sparseMatrix(t *testing.T, rng *rand.Rand, rows, cols, each int) *linop.Sparse {
	byRow := make([][]int, rows)
	for col := range cols {
		for _, row := range rng.Perm(rows)[:each] {
			byRow[row] = append(byRow[row], col)
		}
	}
	starts := []int{0}
	for _, row := range byRow {
		starts = append(starts, starts[len(starts)-1]+len(row))
	}
	a, err := linop.NewSparse(rows, cols, starts, slices.Concat(byRow...), normals(rng, cols*each, func(int) float64 { return 1 / float64(each) }))
	require.NoError(t, err)
	return a
}

func TestASparseMatrixHasTrueZerosAndChanceOverlaps(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(17, 1))
	a, x := sparseMatrix(t, rng, 750, 1500, 8), spikes(rng, 1500, 60)
	for _, noise := range []float64{0, 1e-4} {
		problem := under(denoisers.BernoulliGaussian{Rho: 0.04, Var: 1}, withNoise(noise, observe(a, x, noise)))
		require.Equal(t, noise == 0, slices.Contains(problem.Y, 0))
		result := solveWith(t, framework.AMP{}, problem)
		assert.Less(t, nmse(result.Mean, x), -33.0)
		assert.NotContains(t, codes(result), framework.WarnCoherent)
		assert.NotContains(t, codes(result), framework.WarnZeros)
	}
}

func TestAbsorbedNoiseIsWarnedOfWhereItMatters(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(18, 1))
	x, runs := normals(rng, 512, func(int) float64 { return math.Exp(2.5*rng.NormFloat64()) / 100 }), rng.Perm(512)
	for _, prior := range []denoisers.Prior{nil, denoisers.Neighbors{}} {
		half := solveWith(t, framework.Auto{Windows: -1}, under(prior, observe(fourier(t, 512, runs[:280]), x, 1e-3)))
		assert.NotContains(t, codes(half), framework.WarnNoiseAbsorbed, prior)
		assert.InDelta(t, 0, honesty(half, x), 3, prior)
	}
	problem := under(denoisers.Neighbors{}, observe(fourier(t, 512, runs), x, 1e-3))
	whole, told := solveWith(t, framework.Auto{}, problem), solveWith(t, framework.Auto{}, withNoise(1e-3, problem))
	assert.Equal(t, only(framework.WarnNoiseAbsorbed), codes(whole))
	assert.Less(t, honesty(whole, x), -6.0)
	assert.Empty(t, told.Warnings)
	assert.InDelta(t, 0, honesty(told, x), 2)
}

// jointBatch measures signals that have one support. The last is weaker by so many dB.
func jointBatch(rng *rand.Rand, a linop.Operator, support []complex128, columns int, weaker, noise float64) (b framework.Batch, truths [][]complex128) {
	b.A, b.Prior, b.Noise = a, denoisers.Neighbors{}, noise
	for k := range columns {
		x := normals(rng, len(support), func(i int) float64 { return math.Ceil(min(cmplx.Abs(support[i]), 1)) })
		if k == columns-1 {
			x = scaled(math.Pow(10, -weaker/20), x)
		}
		y := observe(a, x, 0).Y
		for row, w := range normals(rng, len(y), func(int) float64 { return noise }) {
			y[row] += w
		}
		truths, b.Columns = append(truths, x), append(b.Columns, y)
	}
	return b, truths
}

func TestAJointBatchKeepsEveryColumn(t *testing.T) {
	t.Parallel()
	for k, c := range []struct {
		rows, cols, nonZeros, columns int
		weaker, noise                 float64
		learn                         bool
		needed                        float64 // of the last column
	}{
		{40, 500, 8, 16, 0, 1e-6, false, -40},
		{20, 400, 3, 8, 0, 1e-6, true, -35},
		{100, 200, 20, 2, 26, 1e-7, true, -30},
		{100, 200, 20, 3, 60, 1e-11, true, -30},
		{100, 200, 20, 3, 50, 1e-4, true, math.Inf(1)}, // which is lost in the noise
	} {
		rng, name := rand.New(rand.NewPCG(19, uint64(k))), fmt.Sprint(c)
		b, truths := jointBatch(rng, draw(t, c.rows, c.cols, sparse, 0).A, spikes(rng, c.cols, c.nonZeros), c.columns, c.weaker, c.noise)
		if c.learn {
			b.Noise, b.LearnNoise = 0, true
		}
		outcomes, err := b.Solve(t.Context(), framework.Options{})
		require.NoError(t, err)
		last := outcomes[c.columns-1]
		require.NoError(t, last.Err)
		assert.Less(t, nmse(last.Mean, truths[c.columns-1]), c.needed, name)
		assert.InDelta(t, 0, honesty(last.Result, truths[c.columns-1]), 8, name)
		assert.Empty(t, last.Warnings, name)
	}
}

func TestAJointBatchIsJudgedByTheColumnsOfA(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	const rows, cols = 30, 60
	rng := rand.New(rand.NewPCG(20, 1))
	entries, support := normals(rng, rows*cols, func(int) float64 { return 1.0 / rows }), make([]complex128, cols)
	for row := range slices.Chunk(entries, cols) {
		row[8], row[20] = row[7]+0.2*row[8], 0
	}
	support[7], support[30], support[50] = 1, 1, 1
	b, truths := jointBatch(rng, dense(t, rows, entries), support, 6, 0, 1e-4)
	b.Estimator = framework.AMP{}
	outcomes, err := b.Solve(t.Context(), framework.Options{Damping: 0.5})
	require.NoError(t, err)
	assert.Regexp(t, "zero in 1 of its 60 columns.*Columns (7 and 8|8 and 7) of A", fmt.Sprint(outcomes[5].Warnings))

	b.Estimator = framework.FullEP{}
	outcomes, err = b.Solve(t.Context(), framework.Options{})
	require.NoError(t, err)
	assert.Less(t, nmse(outcomes[5].Mean, truths[5]), -20.0)
}

func TestClustersAcrossAGapAreWarnedOf(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(22, 1))
	x := normals(rng, 256, func(i int) float64 { return float64(min(i/100, 1) - min(i/120, 1)) })
	prior := denoisers.BernoulliGaussian{Rho: 0.08, Var: 1}
	for gap, rows := range map[bool][]int{true: rowsWhere(256, func(k int) bool { return k >= 56 && rng.IntN(4) > 0 }), false: rng.Perm(256)[:150]} {
		result, err := framework.AMP{}.Estimate(t.Context(), under(prior, withNoise(1e-4, observe(fourier(t, 256, rows), x, 1e-4))), framework.Options{Damping: 0.5})
		require.NoError(t, err)
		assert.Equal(t, gap, slices.Contains(codes(result), framework.WarnCoherent), result.Warnings)
	}
	band := fourier(t, 64, rowsWhere(64, func(k int) bool { return k < 30 }))
	assert.Contains(t, codes(solveWith(t, framework.FullEP{}, under(prior, withNoise(1e-3, observe(band, x[80:144], 1e-3))))), framework.WarnGaps)
}

func TestVariancesDoNotExceedTheHeldOutError(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(23, seed))
		x := spikes(rng, 256, 10)
		result := solveWith(t, framework.Auto{Windows: -1}, under(denoisers.Neighbors{}, observe(fourier(t, 256, rng.Perm(256)[:170]), x, 1e-4)))
		assert.InDelta(t, 0, honesty(result, x), 6, seed)
	}
}
