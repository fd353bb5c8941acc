package gemm

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// framed returns a matrix of small whole numbers, whose products are exact, inside
// a frame of guard cells at an odd alignment.
func framed(rng *rand.Rand, rows, cols, width int, guard float64) (m, frame Matrix) {
	frame = Matrix{Rows: rows + 2, Cols: cols + 3, Width: width, Stride: (cols+3)*width + 1}
	frame.Words = slices.Repeat([]float64{guard}, frame.Rows*frame.Stride)
	m = frame.View(1, 1, rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, complex(float64(rng.IntN(19)-9), float64(rng.IntN(19)-9)))
		}
	}
	return m, frame
}

func factorOf(rng *rand.Rand, rows, cols, width int, adjoint bool) (Factor, func(i, j int) complex128) {
	if adjoint {
		m, _ := framed(rng, cols, rows, width, math.NaN())
		return m.H(), func(i, j int) complex128 { return cmplx.Conj(m.At(j, i)) }
	}
	m, _ := framed(rng, rows, cols, width, math.NaN())
	return m, m.At
}

func TestEveryKernelAtRaggedSizesBetweenGuards(t *testing.T) {
	for _, set := range kernel.Names() {
		t.Setenv(kernel.Variable, set)
		e, err := NewEngine(t.Context(), parallel.NewTeam(3, 3))
		require.NoError(t, err)
		defer e.Close()
		rng := rand.New(rand.NewPCG(1, 2))
		sizes := [][3]int{{1, 1, 1}, {8, 24, 5}, {3, 4, 0}, {9, 13, 531}, {1030, 3, 2}, {5, 401, 3}, {101, 103, 67}}
		for range 6 {
			sizes = append(sizes, [3]int{1 + rng.IntN(30), 1 + rng.IntN(50), 1 + rng.IntN(9)})
		}
		for _, size := range sizes {
			for variant := range 8 {
				rows, cols, depth, width, mode := size[0], size[1], size[2], 1+variant&1, rng.IntN(3)
				a, aAt := factorOf(rng, rows, depth, width, variant&2 != 0)
				b, bAt := factorOf(rng, depth, cols, width, variant&4 != 0)
				c, frame := framed(rng, rows, cols, width, 0.5)
				wantFrame := frame
				wantFrame.Words = slices.Clone(frame.Words)
				want := wantFrame.View(1, 1, rows, cols)

				[]func(Matrix, float64, Factor, Factor){e.Mul, e.Add, e.AddUpper}[mode](c, -2, a, b)
				for i := range rows {
					for j := range cols {
						var sum complex128
						if mode > 0 {
							sum = want.At(i, j)
						}
						for k := range depth {
							sum -= 2 * aAt(i, k) * bAt(k, j)
						}
						if mode == 2 && j < i {
							sum = c.At(i, j)
						}
						want.Set(i, j, sum)
					}
				}
				require.True(t, slices.Equal(wantFrame.Words, frame.Words), "%s %v variant %d mode %d", set, size, variant, mode)
			}
		}
	}
}

func TestAssemblyEqualsItsTwinBetweenGuards(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, set := range kernel.Names() {
		k := chooseKernel(set)
		for depth := 1; depth < 12; depth++ {
			a, _ := framed(rng, k.rows, depth, 1, math.NaN())
			panel, _ := framed(rng, 1, depth*k.cols, 1, math.NaN())
			c, frame := framed(rng, k.rows, k.cols, 1, 0.5)
			want := slices.Clone(frame.Words)
			k.portable(want[c.Stride+1:], c.Stride, a.Words, a.Stride, panel.Words, depth)
			k.add(c.Words, c.Stride, a.Words, a.Stride, panel.Words, depth)
			require.Equal(t, want, frame.Words, "%s at depth %d", set, depth)
		}
	}
}

func BenchmarkMul(b *testing.B) {
	for width := 1; width <= 2; width++ {
		b.Run(fmt.Sprint("width=", width), func(b *testing.B) {
			e, err := NewEngine(b.Context(), parallel.NewTeam(0, math.MaxInt))
			require.NoError(b, err)
			defer e.Close()
			const n = 1000
			rng := rand.New(rand.NewPCG(1, 2))
			x, _ := framed(rng, n, n, width, 0)
			c := NewMatrix(n, n, width)
			for b.Loop() {
				e.Mul(c, 1, x, x)
			}
			b.ReportMetric(float64(b.N*width*width)*2*n*n*n/1e9/b.Elapsed().Seconds(), "GFLOP/s")
		})
	}
}
