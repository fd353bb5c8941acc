package framework_test

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
)

func normals(rng *rand.Rand, n int, variance func(i int) float64) []complex128 {
	x := make([]complex128, n)
	for i := range x {
		x[i] = num.Scale(math.Sqrt(variance(i)/2), complex(rng.NormFloat64(), rng.NormFloat64()))
	}
	return x
}

// clustered has a quarter of its entries in runs of 16.
func clustered(rng *rand.Rand, n int) []complex128 {
	runs := rng.Perm(n / 16)
	return normals(rng, n, func(i int) float64 { return float64(runs[i/16] % 4 / 3) })
}

// observe leaves the noise to be learned.
func observe(a linop.Operator, x []complex128, noise float64) framework.Problem {
	rows, _ := a.Dims()
	y := make([]complex128, rows)
	a.Forward(y, make([]float64, rows), x, make([]float64, len(x)))
	for k, w := range normals(rand.New(rand.NewPCG(5, 5)), rows, func(int) float64 { return noise }) {
		y[k] += w
	}
	return framework.Problem{A: a, Y: y, LearnNoise: true}
}

func solveWith(t testing.TB, e framework.Estimator, problem framework.Problem) *framework.Result {
	result, err := e.Estimate(t.Context(), problem, framework.Options{})
	require.NoError(t, err)
	return result
}

func nmse(estimate, truth []complex128) float64 {
	return stats.Decibels(instance.MSE(estimate, truth) / num.Power(truth))
}

// honesty is the variances over the real error, in dB.
func honesty(r *framework.Result, truth []complex128) float64 {
	return stats.Decibels(num.Average(r.Variance) / instance.MSE(r.Mean, truth))
}

func TestAutoFindsClustersThatDefeatASeparablePrior(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	x := clustered(rng, 512)
	for name, a := range map[string]linop.Operator{"dense": draw(t, 180, 512, sparse, 0).A, "Fourier": fourier(t, 512, rng.Perm(512)[:165])} {
		problem := observe(a, x, 1e-4)
		result := solveWith(t, framework.Auto{}, problem)
		assert.Less(t, nmse(result.Mean, x), nmse(solve(t, problem, framework.Options{}).Mean, x)-12, name)
		assert.InDelta(t, 0, honesty(result, x), 3.5, name)
		assert.Implements(t, (*denoisers.Coupled)(nil), result.Prior, name)
	}
}

func TestAutoLeavesIndependentEntriesAlone(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(2, 2))
	for _, noise := range []float64{0, 1e-4, 1e-2} {
		x := make([]complex128, 2048)
		require.NoError(t, sparse.Sample(x, rng))
		problem := observe(fourier(t, len(x), rng.Perm(len(x))[:800]), x, noise)
		assert.Equal(t, solveWith(t, framework.Auto{Separable: true}, problem), solveWith(t, framework.Auto{}, problem))
	}
}

// decay is the spectrum of a few decaying lines.
func decay(t *testing.T, rng *rand.Rand, n int) []complex128 {
	record := normals(rng, n, func(int) float64 { return 1e-4 })
	for range 6 {
		rate := complex(-8/float64(n), 2*math.Pi*rng.Float64())
		for k := range record {
			record[k] += cmplx.Exp(rate * complex(float64(k), 0))
		}
	}
	return inverse(t, linop.NewFourier, []int{n}, record)
}

func inverse(t testing.TB, transform func(shape, rows []int) (*linop.Fourier, error), shape []int, spectrum []complex128) []complex128 {
	n := len(spectrum)
	whole, err := transform(shape, num.Map(num.Counting(n), func(k float64) int { return int(k) - 1 }))
	require.NoError(t, err)
	x := make([]complex128, n)
	whole.Adjoint(x, make([]float64, n), spectrum, make([]float64, n))
	return x
}

func TestAutoSolvesADecayInWindows(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(3, 3))
	x, rows := decay(t, rng, 1001), rng.Perm(1001)[:300]
	problem := observe(fourier(t, len(x), rows), x, 0)
	windowed, whole := solveWith(t, framework.Auto{}, problem), solveWith(t, framework.Auto{Windows: -1}, problem)
	assert.Positive(t, windowed.Windows)
	assert.Zero(t, whole.Windows)
	assert.Less(t, nmse(windowed.Mean, x), nmse(whole.Mean, x)-4)

	// The same samples in other units, some of them repeated, beside others that are missing.
	again := observe(fourier(t, len(x), slices.Concat(rows, rows[:50], []int{7, 8})), scaled(1e-40, x), 0)
	again.Y[350], again.Y[351], again.SkipNaN = cmplx.NaN(), cmplx.NaN(), true
	in64 := framework.Auto{Windows: 64}
	assert.Less(t, distance(scaled(1e40, solveWith(t, in64, again).Mean), solveWith(t, in64, problem).Mean), 1e-6)
}

// phantom is a few discs.
func phantom(height, width int) []complex128 {
	x := make([]complex128, height*width)
	for i := range x {
		for k, disc := range [][3]float64{{0.5, 0.5, 0.4}, {0.4, 0.35, 0.12}, {0.6, 0.65, 0.07}} {
			if math.Hypot(float64(i/width)/float64(height)-disc[0], float64(i%width)/float64(width)-disc[1]) < disc[2] {
				x[i] += cmplx.Rect(1, float64(k))
			}
		}
	}
	return x
}

// kSpace keeps the rows of a centred transform that pass a test of their frequencies, in cycles a pixel.
func kSpace(t testing.TB, height, width int, keep func(line int, down, across float64) bool) *linop.Fourier {
	var rows []int
	for k := range height * width {
		if keep(k/width, float64(k/width-height/2)/float64(height), float64(k%width-width/2)/float64(width)) {
			rows = append(rows, k)
		}
	}
	a, err := linop.NewCenteredFourier([]int{height, width}, rows)
	require.NoError(t, err)
	return a
}

func denserAtTheCentre(rng *rand.Rand, floor float64) func(int, float64, float64) bool {
	return func(_ int, down, across float64) bool {
		r := math.Hypot(down, across)
		return r < 0.03 || rng.Float64() < math.Pow(1-r*math.Sqrt2, 6)+floor
	}
}

func zeroFilling(p framework.Problem) []complex128 {
	_, n := p.A.Dims()
	x := make([]complex128, n)
	p.A.Adjoint(x, make([]float64, n), p.Y, make([]float64, len(p.Y)))
	return x
}

func inWavelet(t testing.TB, name string, shape ...int) framework.Auto {
	w, err := linop.NewWavelet(shape, name, 0)
	require.NoError(t, err)
	return framework.Auto{Wavelet: w}
}

func TestWaveletsBeatZeroFilling(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	const height, width = 61, 70
	rng := rand.New(rand.NewPCG(4, 4))
	x, chance := phantom(height, width), num.Map(make([]float64, height), func(float64) float64 { return rng.Float64() })
	haar, points := inWavelet(t, "haar", height, width), kSpace(t, height, width, denserAtTheCentre(rng, 0.2))
	for name, c := range map[string]struct {
		a     *linop.Fourier
		auto  framework.Auto
		prior denoisers.Prior
		gain  float64
	}{
		"points":    {points, haar, nil, 8},
		"unasked":   {points, framework.Auto{}, nil, 5},
		"separable": {points, haar, denoisers.BernoulliGaussian{}, 5},
		"lines":     {kSpace(t, height, width, func(line int, down, _ float64) bool { return math.Abs(down) < 0.07 || chance[line] < 0.25 }), haar, nil, 1},
		"regular":   {kSpace(t, height, width, func(line int, down, _ float64) bool { return math.Abs(down) < 0.07 || line%3 == 0 }), haar, nil, 0},
	} {
		problem := observe(c.a, x, 0)
		problem.Prior = c.prior
		result := solveWith(t, c.auto, problem)
		assert.Less(t, nmse(result.Mean, x), nmse(zeroFilling(problem), x)-c.gain, name)
		assert.InDelta(t, 0, honesty(result, x), 8, name)
	}
	low := observe(kSpace(t, height, width, func(_ int, down, across float64) bool { return math.Hypot(down, across) < 0.2 }), x, 0)
	result := solveWith(t, haar, low)
	assert.Contains(t, codes(result), framework.WarnGaps)
	assert.Less(t, nmse(result.Mean, x), nmse(zeroFilling(low), x)+0.1)
}

func TestNeighborsShareASupportAcrossABatch(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(6, 6))
	support := rng.Perm(128)
	for name, a := range map[string]linop.Operator{"dense": draw(t, 56, 128, sparse, 0).A, "Fourier": fourier(t, 128, rng.Perm(128)[:56])} {
		batch := framework.Batch{Problem: framework.Problem{A: a, Prior: denoisers.Neighbors{}, Noise: 1e-4}, Columns: [][]complex128{{1}}}
		var truths [][]complex128
		for range 12 {
			x := normals(rng, 128, func(i int) float64 { return float64(support[i] / 96) })
			truths, batch.Columns = append(truths, x), append(batch.Columns, observe(a, x, 1e-4).Y)
		}
		slices.Reverse(batch.Columns)
		outcomes, err := batch.Solve(t.Context(), framework.Options{})
		require.NoError(t, err)
		assert.Less(t, nmse(outcomes[0].Mean, truths[11]), -20.0, name)
		assert.Less(t, nmse(outcomes[11].Mean, truths[0]), -20.0, name)
		assert.ErrorContains(t, outcomes[12].Err, "y has 1 entries")
	}
}

// counted is Markov, and counts its runs.
type counted struct {
	denoisers.Markov
	open, started *atomic.Int64
	fault         error
}

type countedRun struct {
	denoisers.Denoiser
	open *atomic.Int64
}

func (c counted) Start(layout denoisers.Layout) (denoisers.Denoiser, error) {
	if c.fault != nil {
		return nil, c.fault
	}
	d, err := c.Markov.Start(layout)
	c.open.Add(1)
	c.started.Add(1)
	return countedRun{d, c.open}, err
}

func (c countedRun) Close() error {
	c.open.Add(-1)
	return nil
}

func TestEachRunHasAFreshStateAndClosesIt(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(7, 7))
	problem := observe(fourier(t, 128, rng.Perm(128)[:64]), clustered(rng, 128), 1e-3)
	prior := counted{open: new(atomic.Int64), started: new(atomic.Int64)}
	for _, e := range []framework.Estimator{framework.Auto{}, framework.AMP{}, framework.Unitary{}, framework.FullEP{}} {
		problem.Prior = prior
		first := solveWith(t, e, problem)
		assert.Equal(t, first.Mean, solveWith(t, e, problem).Mean)
		assert.Equal(t, prior, first.Prior)
		assert.Zero(t, prior.open.Load())
		assert.GreaterOrEqual(t, prior.started.Swap(0), int64(2))

		problem.Prior = counted{fault: errors.ErrUnsupported}
		result, err := e.Estimate(t.Context(), problem, framework.Options{})
		require.ErrorIs(t, err, errors.ErrUnsupported)
		assert.Equal(t, framework.Failed, result.Status)
	}
	_, err := framework.LearnFirst{Estimator: framework.RealAMP{}}.Estimate(t.Context(), problem, framework.Options{})
	assert.ErrorIs(t, err, denoisers.ErrCoupled)
}

func TestImpossibleBases(t *testing.T) {
	t.Parallel()
	record := framework.Problem{A: fourier(t, 16, []int{1, 2}), Y: []complex128{1, 2}}
	for want, auto := range map[string]framework.Auto{"must be even": {Windows: 7}, "record's 16": {Windows: 32}, "has the shape [8]": inWavelet(t, "haar", 8)} {
		_, err := auto.Estimate(t.Context(), record, framework.Options{})
		require.ErrorContains(t, err, want)
	}
	record.Shape = []int{4, 5}
	_, err := framework.Solve(t.Context(), record, framework.Options{})
	assert.ErrorContains(t, err, "shape [4 5], but A has 16 columns")
}

func TestHoldoutRanksPriorsAndMeetsTheNoise(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	drawn := draw(t, 300, 400, sparse, 1e-3)
	hold := func(p framework.Problem) *framework.HeldOut {
		h, err := framework.Batch{Problem: p}.Holdout(t.Context(), 0.2, framework.Options{})
		require.NoError(t, err)
		return h
	}
	problem := framework.Problem{A: drawn.A, Y: drawn.Y, Prior: sparse, Noise: 1e-3}
	right := hold(problem)
	problem.Prior = denoisers.Gaussian{Var: 0.1}
	wrong := hold(problem)
	assert.Len(t, right.Rows, 60)
	assert.Equal(t, right.Rows, wrong.Rows)
	assert.InDelta(t, 1.25e-3, right.Error, 3*right.StandardError) // σ²/(1 − 40/240) for a genie
	assert.InEpsilon(t, right.Error/math.Sqrt(60), right.StandardError, 0.4)
	assert.Greater(t, wrong.Error, 10*right.Error)

	problem.Prior, problem.Likelihood = sparse, likelihood.Sign{}
	problem.Y = num.Map(drawn.Y, func(y complex128) complex128 { return complex(math.Copysign(1, real(y)), math.Copysign(1, imag(y))) })
	signs := hold(problem)
	assert.True(t, signs.LogLoss)
	assert.Less(t, signs.Error, math.Log(4)) // which a guess has

	_, err := framework.Batch{Problem: problem}.Holdout(t.Context(), 1, framework.Options{})
	assert.ErrorContains(t, err, "between 0 and 1")
}
