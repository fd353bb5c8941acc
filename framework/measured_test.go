package framework_test

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func measured(t testing.TB, file, variable string) []complex128 {
	a, err := arrayio.Read(arrayio.Ref{Path: testenv.Data(t, "measured/"+file), Variable: variable}, false)
	require.NoError(t, err)
	return a.Entries()
}

func fourier(t testing.TB, n int, rows []int) *linop.Fourier {
	a, err := linop.NewFourier([]int{n}, rows)
	require.NoError(t, err)
	return a
}

// bestLasso returns the least MSE of the LASSO over its weight, by FISTA. The weights fall by
// quarter octaves, each solve starting from the last, until the error has risen for two octaves.
func bestLasso(t testing.TB, a linop.Operator, y, truth []complex128, iterations float64) float64 {
	sweep, err := linop.NewSweep(a, 1)
	require.NoError(t, err)
	defer sweep.Close()
	n := len(truth)
	x, ahead, pull, unused := make([]complex128, n), make([]complex128, n), make([]complex128, n), make([]float64, n)
	gradient := func() {
		sweep.Run(pull, unused, ahead, unused, func(row int, z complex128, _ float64) (complex128, float64) { return y[row] - z, 0 })
	}
	gradient()
	weight := cmplx.Abs(slices.MaxFunc(pull, func(a, b complex128) int { return cmp.Compare(num.Abs2(a), num.Abs2(b)) }))
	best := math.Inf(1)
	for since, steps := 0, 0; since < 8 && steps < 64; steps++ {
		weight *= math.Pow(2, -0.25)
		copy(ahead, x)
		for k, moved, size := 0.0, 1.0, 0.0; k < iterations && moved > 1e-9*size; k++ {
			gradient()
			moved, size = 0, 0
			for i := range x {
				next := ahead[i] + pull[i]
				next = num.Scale(max(0, 1-weight/math.Sqrt(num.Abs2(next))), next)
				moved, size = moved+num.Abs2(next-ahead[i]), size+num.Abs2(next)
				x[i], ahead[i] = next, next+num.Scale(k/(k+3), next-x[i])
			}
		}
		if since++; instance.MSE(x, truth) < best {
			best, since = instance.MSE(x, truth), 0
		}
	}
	return best
}

// comparison holds, in dB, the NMSE of a solve and of the best LASSO against the inverse DFT
// of the whole record, and the solve's variances over its error.
type comparison struct {
	ours, lasso, honesty stats.Mean
	within3              int
}

func (c *comparison) add(result *framework.Result, lasso float64, truth []complex128) {
	c.ours.Add(nmse(result.Mean, truth))
	c.lasso.Add(stats.Decibels(lasso / num.Power(truth)))
	if c.honesty.Add(honesty(result, truth)); math.Abs(honesty(result, truth)) <= 3 {
		c.within3++
	}
}

// play keeps random samples of each record, that many times.
func play(t testing.TB, records [][]complex128, keep, masks int) (c comparison) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, record := range slices.Repeat(records, masks) {
		truth := inverse(t, linop.NewFourier, []int{len(record)}, record)
		problem := observe(fourier(t, len(record), rng.Perm(len(record))[:keep]), truth, 0)
		c.add(solveWith(t, framework.Auto{}, problem), bestLasso(t, problem.A, problem.Y, truth, 500), truth)
	}
	return c
}

// radarCells are the range cells, the strongest first.
func radarCells(t testing.TB) [][]complex128 {
	cells := slices.Collect(slices.Chunk(measured(t, "Yak42.mat", "y"), 256))
	slices.SortFunc(cells, func(a, b []complex128) int { return cmp.Compare(num.Power(b), num.Power(a)) })
	return cells
}

func playNMR(t testing.TB, masks int) comparison {
	decay := measured(t, "ferulic_1h_fid.npy", "")
	return play(t, [][]complex128{decay}, len(decay)*3/10, masks)
}

// sampleMRI keeps a quarter of the slice's spectrum.
func sampleMRI(t testing.TB, rng *rand.Rand) (framework.Problem, []complex128) {
	truth := inverse(t, linop.NewCenteredFourier, []int{256, 256}, measured(t, "se_t1_sag_data.mat", "data"))
	return observe(kSpace(t, 256, 256, denserAtTheCentre(rng, 0.195)), truth, 0), truth
}

// ofWavelets is A W, as far as the LASSO needs it.
type ofWavelets struct {
	linop.Operator
	w *linop.Wavelet
}

func (o ofWavelets) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	image := make([]complex128, len(x))
	o.w.Forward(image, nil, x, nil)
	o.Operator.Forward(z, v, image, nu)
}

func (o ofWavelets) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	o.Operator.Adjoint(h, p, g, w)
	o.w.Adjoint(h, nil, h, nil)
}

func playMRI(t testing.TB, masks int) (c comparison) {
	rng, auto := rand.New(rand.NewPCG(1, 1)), inWavelet(t, "db4", 256, 256)
	for range masks {
		problem, truth := sampleMRI(t, rng)
		coefficients := make([]complex128, len(truth))
		auto.Wavelet.Adjoint(coefficients, nil, truth, nil)
		c.add(solveWith(t, auto, problem), bestLasso(t, ofWavelets{problem.A, auto.Wavelet}, problem.Y, coefficients, 25), truth)
	}
	return c
}

// BenchmarkMeasured makes the table in docs/measured.md.
func BenchmarkMeasured(b *testing.B) {
	for name, run := range map[string]func(testing.TB) comparison{
		"strong radar": func(t testing.TB) comparison { return play(t, radarCells(t)[:10], 96, 8) },
		"weak radar":   func(t testing.TB) comparison { return play(t, radarCells(t)[10:30], 128, 4) },
		"NMR":          func(t testing.TB) comparison { return playNMR(t, 8) },
		"MRI":          func(t testing.TB) comparison { return playMRI(t, 2) },
	} {
		b.Run(name, func(b *testing.B) {
			c := run(b)
			b.Logf("%d solves: NMSE %.2f dB, LASSO %.2f dB; variances %+.1f ± %.1f dB, %d within 3 dB",
				c.ours.Count, c.ours.Value, c.lasso.Value, c.honesty.Value, c.honesty.Spread(), c.within3)
		})
	}
}

func TestRadarBeatsTheBestLasso(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	c := play(t, radarCells(t)[:10], 96, 2)
	assert.Greater(t, c.lasso.Value-c.ours.Value, 3.3)
	assert.InDelta(t, 0, c.honesty.Value, 1.5)
}

func TestNMRBeatsTheBestLasso(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	c := playNMR(t, 1)
	assert.Greater(t, c.lasso.Value-c.ours.Value, 6.0)
}

func TestMRIBeatsTheBestLasso(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	const lasso = -13.7 // the best that is known of a db4 LASSO, which takes long to find
	problem, truth := sampleMRI(t, rand.New(rand.NewPCG(1, 1)))
	result := solveWith(t, inWavelet(t, "db4", 256, 256), problem)
	assert.Less(t, nmse(result.Mean, truth), lasso-1)
	assert.InDelta(t, 0, honesty(result, truth), 3)
}
