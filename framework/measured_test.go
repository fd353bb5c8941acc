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

func measured(t *testing.T, file, variable string) []complex128 {
	a, err := arrayio.Read(arrayio.Ref{Path: testenv.Data(t, "measured/"+file), Variable: variable}, false)
	require.NoError(t, err)
	return a.Entries()
}

func fourier(t testing.TB, n int, rows []int) *linop.Fourier {
	a, err := linop.NewFourier([]int{n}, rows)
	require.NoError(t, err)
	return a
}

// bestLasso returns the least MSE of the LASSO over its weight, by FISTA. The
// weights fall by quarter octaves until the error has risen for two octaves.
func bestLasso(t *testing.T, a linop.Operator, y, truth []complex128) float64 {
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
		for k, moved, size := 0.0, 1.0, 0.0; k < 500 && moved > 1e-9*size; k++ {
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

// contest keeps random samples of a record, and adds the NMSE, in dB, of the default
// solve and of the best LASSO against the inverse DFT of the whole record.
type contest struct{ ours, lasso stats.Mean }

func (c *contest) play(t *testing.T, record []complex128, keep int, rng *rand.Rand) {
	n, order := len(record), rng.Perm(len(record))
	shuffled, truth := make([]complex128, n), make([]complex128, n)
	for k, row := range order {
		shuffled[k] = record[row]
	}
	fourier(t, n, order).Adjoint(truth, make([]float64, n), shuffled, make([]float64, n))
	a, y, power := fourier(t, n, order[:keep]), shuffled[:keep], instance.MSE(make([]complex128, n), truth)
	result, err := framework.Solve(t.Context(), framework.Problem{A: a, Y: y, LearnNoise: true}, framework.Options{})
	require.NoError(t, err)
	c.ours.Add(stats.Decibels(instance.MSE(result.Mean, truth) / power))
	c.lasso.Add(stats.Decibels(bestLasso(t, a, y, truth) / power))
}

func (c *contest) lead(t *testing.T) float64 {
	t.Logf("%d solves: NMSE %.2f dB, LASSO %.2f dB", c.ours.Count, c.ours.Value, c.lasso.Value)
	return c.lasso.Value - c.ours.Value
}

func TestRadarBeatsTheBestLasso(t *testing.T) {
	t.Parallel()
	const pulses = 256
	cells := slices.Collect(slices.Chunk(measured(t, "Yak42.mat", "y"), pulses))
	silence := make([]complex128, pulses)
	slices.SortFunc(cells, func(a, b []complex128) int { return cmp.Compare(instance.MSE(b, silence), instance.MSE(a, silence)) })
	var c contest
	rng := rand.New(rand.NewPCG(1, 1))
	for range 8 {
		for _, cell := range cells[:10] {
			c.play(t, cell, 96, rng)
		}
	}
	assert.Greater(t, c.lead(t), 1.0)
}

func TestNMRKeepsUpWithTheBestLasso(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	decay := measured(t, "ferulic_1h_fid.npy", "")
	var c contest
	rng := rand.New(rand.NewPCG(1, 1))
	for range 3 {
		c.play(t, decay, len(decay)*3/10, rng)
	}
	assert.Greater(t, c.lead(t), -1.5)
}
