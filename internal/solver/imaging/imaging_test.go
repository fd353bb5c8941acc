package imaging

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

func TestTheBandsMakeATightFrame(t *testing.T) {
	for _, shape := range [][]int{{37}, {23, 18}, {1, 16}, {16, 3, 5}} {
		w, err := linop.NewWavelet(shape, "db3", 3)
		require.NoError(t, err)
		n := num.Product(shape)
		h, total := make([]complex128, n), make([]float64, n)
		for _, b := range newFrame(w) {
			b.fill(h)
			add(total, num.Map(h, num.Abs2))
			assert.InDelta(t, num.Power(h), b.share, 1e-12, shape)
			assert.InDelta(t, b.share, b.weigh(ones(n))/float64(n), 1e-12, shape)
		}
		assert.InDeltaSlice(t, ones(n), total, 1e-12, shape)
	}
}

func TestNeighborsLieAStrideApart(t *testing.T) {
	g, err := newGrid([]int{20, 20})
	require.NoError(t, err)
	energy, n := make([]float64, g.size), newNeighborhood(g, false)
	energy[0] = 1
	n.gather(energy, 2)
	for d, cells := range [][]int{{2 * 20, 18 * 20}, {2, 18}, {2*20 + 2, 2*20 + 18, 18*20 + 2, 18*20 + 18}} {
		want := make([]float64, g.size)
		for _, cell := range cells {
			want[cell] = 1
		}
		assert.Equal(t, want, n.sums[d])
	}
	assert.InDelta(t, n.counts[3], num.Average(n.sums[3])*float64(g.size), 1e-9)
}

// BenchmarkIteration is one on a scan of 230×180 with eight coils, on a third of the lines or off the grid.
func BenchmarkIteration(b *testing.B) {
	shape := []int{230, 180}
	var rows []int
	for k := range num.Product(shape) {
		if k/shape[1]%3 == 0 {
			rows = append(rows, k)
		}
	}
	grid, err := linop.NewCenteredFourier(shape, rows)
	require.NoError(b, err)
	offGrid, err := linop.NewNonUniformFourier(shape, grid.Frequencies())
	require.NoError(b, err)
	wavelet, err := linop.NewWavelet(shape, "db2", 4)
	require.NoError(b, err)
	turns := func(n int) []complex128 {
		return num.Map(num.Counting(n), func(k float64) complex128 { return cmplx.Rect(1, k*k) })
	}
	for name, encoding := range map[string]linop.Encoding{"grid": grid, "trajectory": offGrid} {
		b.Run(name, func(b *testing.B) {
			scan := linop.Scan{Encoding: encoding, Maps: turns(8 * num.Product(shape)), Coils: 8, Sets: 1}
			a, err := linop.NewCoils(scan)
			require.NoError(b, err)
			sweep, err := a.NewSweep(1)
			require.NoError(b, err)
			defer sweep.Close()
			run, err := Start(Problem{A: a, Scan: &scan, Wavelet: wavelet, Y: turns(8 * len(rows)), Trust: slices.Repeat([]float64{1}, 8*len(rows))}, sweep)
			require.NoError(b, err)
			for b.Loop() {
				run.Iterate(b.Context(), 0)
			}
		})
	}
}
