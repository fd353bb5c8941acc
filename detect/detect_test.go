package detect_test

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/detect"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

var orders = []int{4, 16, 64, 256, 1024}

func ExampleDetect() {
	points, _ := detect.Constellation(16)
	a, b := points[0b0110], points[0b1011]
	p := detect.Problem{
		Antennas: 2, Streams: 2, Order: 16, Noise: []float64{0.1},
		H: []complex128{1, 0.5i, 0.5, 1},
		Y: []complex128{a + 0.5i*b, 0.5*a + b},
	}
	r, err := detect.Detect(context.Background(), p, detect.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%04b, the first with the LLRs %.0f\n", r.Indices, r.LLR[:4])
	// Output: [0110 1011], the first with the LLRs [-16 5 5 -5]
}

func TestLabelsAreTheStandards(t *testing.T) {
	assert.Equal(t, complex(3/math.Sqrt(10), -1/math.Sqrt(10)), standard(0b0110, 16))
	for _, order := range orders {
		points, err := detect.Constellation(order)
		require.NoError(t, err)
		r := run(t, detect.Problem{Antennas: 1, Streams: 1, Order: order, H: []complex128{1}, Y: points, Noise: []float64{0}})
		for index, point := range points {
			require.InDelta(t, 0, cmplx.Abs(point-standard(index, order)), 1e-15)
			require.Equal(t, index, r.Indices[index])
		}
		assert.Equal(t, points, r.Symbols)
	}
}

func TestLLRsOfOneStreamAreExact(t *testing.T) {
	for _, order := range orders {
		for _, snr := range []float64{-10, 5, 12} {
			l := draw(2, 1, order, snr, 10, nil)
			assert.InDeltaSlice(t, l.enumerate(), run(t, l.Problem).LLR, 1e-7)
			l = l.decoded(2)
			assert.InDeltaSlice(t, l.enumerate(), run(t, l.Problem).LLR, 1e-7)
		}
	}
}

func TestLLRsAreNearThoseOfEnumeration(t *testing.T) {
	for name, l := range map[string]link{
		"QPSK":           draw(4, 4, 4, 8, 300, nil),
		"16-QAM":         draw(2, 2, 16, 14, 400, nil),
		"a low SNR":      draw(2, 2, 16, 0, 100, nil),
		"a decoder":      draw(2, 2, 16, 10, 400, nil).decoded(2),
		"a sure decoder": draw(2, 2, 16, 10, 400, nil).decoded(6),
	} {
		exact, found := l.enumerate(), run(t, l.Problem).LLR
		var gap float64
		for k := range exact {
			gap += math.Abs(math.Tanh(exact[k]/2)-math.Tanh(found[k]/2)) / 2 / float64(len(exact))
		}
		assert.Less(t, gap, 0.025, name)
		assert.Less(t, l.crossEntropy(found), 1.1*l.crossEntropy(exact), name)
	}
}

func TestABitsOwnPriorDoesNotShowInItsLLR(t *testing.T) {
	l := draw(3, 3, 16, 20, 500, nil)
	l.PriorLLR = make([]float64, 500*12)
	free := run(t, l.Problem).LLR
	for k := 0; k < len(free); k += 12 {
		l.PriorLLR[k] = math.Inf(int(-l.sign(k))) // sure, and wrong
	}
	r, flipped := run(t, l.Problem), 0
	for k := 0; k < len(free); k += 12 {
		require.Equal(t, l.sign(k) < 0, r.Indices[k/4] >= 8)
		if math.Abs(free[k]) > 5 && free[k]*r.LLR[k] <= 0 {
			flipped++
		}
	}
	assert.Less(t, flipped, 5)
}

func TestCrossEntropy(t *testing.T) {
	l := draw(4, 4, 16, 18, 3000, nil)
	plain, err := detect.Detect(t.Context(), l.Problem, detect.Options{Branches: detect.PlainEP})
	require.NoError(t, err)
	assert.Less(t, l.crossEntropy(run(t, l.Problem).LLR), 0.075)
	assert.InDelta(t, 0.17, l.crossEntropy(plain.LLR), 0.05)
}

func TestThereAreNoBranchesWhereCountlessVectorsFit(t *testing.T) {
	l := draw(8, 8, 16, 0, 20, nil)
	one, err := detect.Detect(t.Context(), l.Problem, detect.Options{Branches: 1})
	require.NoError(t, err)
	assert.Equal(t, one, run(t, l.Problem))
}

func TestTheSearchGoesOnWhileNoDecisionFits(t *testing.T) {
	l := draw(2, 4, 16, 40, 600, nil) // only one decision does, and plain EP gets 70% of the symbols wrong
	var wrong int
	for k, index := range run(t, l.Problem).Indices {
		if index != l.sent[k] {
			wrong++
		}
	}
	assert.Less(t, wrong, len(l.sent)/4)
}

func TestWhatTheChannelHidesGetsWeakLLRs(t *testing.T) {
	column := func(to, from, n int, gain complex128) func([]complex128) {
		return func(h []complex128) {
			for row := range slices.Chunk(h, n) {
				row[to] = gain * row[from]
			}
		}
	}
	for name, l := range map[string]link{
		"twin streams":       draw(4, 4, 16, 30, 200, column(1, 0, 4, 1)),
		"twins among many":   draw(12, 8, 16, 30, 100, column(5, 2, 8, 1i)),
		"twins, noiseless":   draw(4, 4, 4, 400, 200, column(3, 0, 4, -1)),
		"a silent stream":    draw(4, 4, 64, 30, 100, column(2, 2, 4, 0)),
		"more streams":       draw(2, 4, 16, 40, 100, nil),
		"many more, quieter": draw(1, 8, 64, 200, 20, nil),
	} {
		llr, surelyWrong := run(t, l.Problem).LLR, 0
		for k, v := range llr {
			if v*l.sign(k) < -15 {
				surelyWrong++
			}
		}
		assert.Less(t, l.crossEntropy(llr), 1.0, name)
		assert.Zero(t, surelyWrong, name)
	}
	for _, noise := range []float64{0, 1} {
		none := detect.Problem{Antennas: 2, Streams: 2, Order: 4, H: make([]complex128, 4), Y: []complex128{1, 2}, Noise: []float64{noise}}
		assert.InDeltaSlice(t, make([]float64, 4), run(t, none).LLR, 1e-8)
	}
}

func TestEveryFormOfChannelAndNoiseAgrees(t *testing.T) {
	l := draw(2, 2, 16, 15, 40, nil)
	l.H = slices.Concat(slices.Repeat(l.H[:4], 20), slices.Repeat(l.H[4:8], 20))
	want, noise := run(t, l.Problem), l.Noise[0]

	p := l.Problem
	p.H, p.Noise = slices.Concat(l.H[:4], l.H[80:84]), slices.Repeat(l.Noise, 40)
	assert.Equal(t, want, run(t, p))

	// Each vector in its own units, from 1e-140 to 1e133.
	p.H, p.Y = slices.Clone(l.H), slices.Clone(l.Y)
	for k := range 40 {
		unit := math.Pow(10, float64(7*k-140))
		cmplxs.ScaleReal(unit, p.H[4*k:][:4])
		cmplxs.ScaleReal(unit, p.Y[2*k:][:2])
		p.Noise[k] *= unit * unit
	}
	assert.InDeltaSlice(t, want.LLR, run(t, p).LLR, 1e-6)

	// The antennas mixed by [1 2i; 0 3].
	p.H, p.Y, p.Noise, p.Covariance = slices.Clone(l.H), slices.Clone(l.Y), nil, []complex128{5, 6i, -6i, 9}
	cmplxs.ScaleReal(noise, p.Covariance)
	for k := range 40 {
		for _, pair := range [][2]*complex128{{&p.H[4*k], &p.H[4*k+2]}, {&p.H[4*k+1], &p.H[4*k+3]}, {&p.Y[2*k], &p.Y[2*k+1]}} {
			*pair[0], *pair[1] = *pair[0]+2i**pair[1], 3**pair[1]
		}
	}
	assert.InDeltaSlice(t, want.LLR, run(t, p).LLR, 1e-6)
	p.Covariance = slices.Repeat(p.Covariance, 40)
	assert.InDeltaSlice(t, want.LLR, run(t, p).LLR, 1e-6)
}

func TestAVectorDependsOnNoOther(t *testing.T) {
	l := draw(3, 2, 16, 15, 100, nil).decoded(1)
	l.Noise = slices.Repeat(l.Noise, 100)
	want, err := detect.Detect(t.Context(), l.Problem, detect.Options{Threads: 5})
	require.NoError(t, err)
	l.Y[3*4], l.H[6*5+1], l.Noise[60], l.PriorLLR[8*99], l.Y[0] = cmplx.NaN(), cmplx.Inf(), math.NaN(), math.NaN(), 1e300
	want.Skipped = []int{0, 4, 5, 60, 99}
	for _, k := range want.Skipped {
		clear(want.LLR[8*k:][:8])
		clear(want.Symbols[2*k:][:2])
		want.Indices[2*k], want.Indices[2*k+1] = -1, -1
	}
	assert.Equal(t, want, run(t, l.Problem))
}

func TestNoScaleGivesNaN(t *testing.T) {
	for trial := range 140 {
		l := draw(1+trial%7, 1+trial%5, orders[trial/7%5], 20, 3, nil).decoded(float64(trial % 3 * 30))
		for _, z := range [][]complex128{l.H, l.Y} {
			for k := range z {
				z[k] *= complex(math.Pow(10, float64(trial%4*3)*l.rng.NormFloat64()), 0)
			}
		}
		l.Noise[0] = math.Pow(10, 20*l.rng.NormFloat64())
		r := run(t, l.Problem)
		require.Empty(t, r.Skipped)
		require.False(t, slices.ContainsFunc(r.LLR, func(v float64) bool { return math.IsNaN(v - v) }), trial) //nolint:gocritic // Inf − Inf is NaN
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*detect.Problem){
		"or 1024, not 32":       func(p *detect.Problem) { p.Order = 32 },
		"or 1024, not 0":        func(p *detect.Problem) { p.Order = 0 },
		"0 antennas":            func(p *detect.Problem) { p.Antennas = 0 },
		"y has 5 entries":       func(p *detect.Problem) { p.Y = p.Y[:5] },
		"H has 8 entries":       func(p *detect.Problem) { p.H = p.H[:8] },
		"the noise has 2":       func(p *detect.Problem) { p.Noise = []float64{1, 1} },
		"not a figure in dB":    func(p *detect.Problem) { p.Noise[0] = -20 },
		"give the noise":        func(p *detect.Problem) { p.Noise = nil },
		"there are 1 prior":     func(p *detect.Problem) { p.PriorLLR = p.Noise },
		"must be Hermitian":     func(p *detect.Problem) { p.Noise, p.Covariance = nil, []complex128{2, 1i, 1i, 2} },
		"and positive definite": func(p *detect.Problem) { p.Noise, p.Covariance = nil, []complex128{1, 1, 1, 1} },
	} {
		p := draw(2, 2, 4, 10, 3, nil).Problem
		change(&p)
		_, err := detect.Detect(t.Context(), p, detect.Options{})
		assert.ErrorContains(t, err, want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := detect.Detect(ctx, draw(2, 2, 4, 10, 3, nil).Problem, detect.Options{})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestOnlyTheOutputGrowsWithTheStack(t *testing.T) {
	testenv.CountsAllocations(t)
	l := draw(2, 3, 4, 10, 4096, nil).decoded(1)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := detect.Detect(t.Context(), l.Problem, detect.Options{Threads: 1})
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	assert.Less(t, after.Mallocs-before.Mallocs, uint64(200))
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(4096*3*(2*8+16+8)+30_000))
}

func BenchmarkDetect(b *testing.B) {
	for _, l := range []link{draw(4, 4, 16, 22, 20000, nil), draw(8, 8, 16, 21, 8000, nil), draw(16, 16, 16, 20, 2000, nil)} {
		b.Run(fmt.Sprint(l.Streams), func(b *testing.B) {
			for b.Loop() {
				_, err := detect.Detect(b.Context(), l.Problem, detect.Options{Threads: 1})
				require.NoError(b, err)
			}
			b.ReportMetric(float64(b.N*len(l.Y)/l.Antennas)/b.Elapsed().Seconds(), "vectors/s")
		})
	}
}
