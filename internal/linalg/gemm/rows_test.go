package gemm

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// atRaggedSizes calls check with a matrix between NaNs. One engine takes every size, so
// that whatever a product leaves in its scratch space would show in the next.
func atRaggedSizes(t *testing.T, check func(e *Engine, rng *rand.Rand, a Matrix)) {
	for _, set := range kernel.Names() {
		t.Run(set, func(t *testing.T) {
			t.Setenv(kernel.Variable, set)
			e, err := NewEngine(t.Context(), parallel.NewTeam(3, 3))
			require.NoError(t, err)
			defer e.Close()
			rng := rand.New(rand.NewPCG(5, 6))
			sizes := [][2]int{{61, 131}, {1, 1}, {24, 48}, {101, 7}, {3, 35001}}
			for range 12 {
				sizes = append(sizes, [2]int{1 + rng.IntN(30), 1 + rng.IntN(60)})
			}
			for _, size := range sizes {
				for width := 1; width <= 2; width++ {
					a, _ := framed(rng, size[0], size[1], width, math.NaN())
					check(e, rng, a)
				}
			}
		})
	}
}

// framedWith returns a framed matrix, its frame, and the frame with the given entries in its place.
func framedWith(rng *rand.Rand, rows, cols, width int, entry func(before Matrix, i, j int) complex128) (m Matrix, frame, want []float64) {
	m, whole := framed(rng, rows, cols, width, 0.5)
	frame, whole.Words = whole.Words, slices.Clone(whole.Words)
	inside := whole.View(1, 1, rows, cols)
	for i := range rows {
		for j := range cols {
			inside.Set(i, j, entry(m, i, j))
		}
	}
	return m, frame, whole.Words
}

func TestGram(t *testing.T) {
	atRaggedSizes(t, func(e *Engine, rng *rand.Rand, a Matrix) {
		weights, _ := framed(rng, 1, a.Cols, 1, math.NaN())
		c, frame, want := framedWith(rng, a.Rows, a.Rows, a.Width, func(before Matrix, i, j int) (sum complex128) {
			if j < i {
				return before.At(i, j)
			}
			for k := range a.Cols {
				sum += a.At(i, k) * weights.At(0, k) * cmplx.Conj(a.At(j, k))
			}
			return sum
		})
		e.Gram(c, a, weights.Row(0))
		require.True(t, slices.Equal(want, frame), "%d×%d, width %d", a.Rows, a.Cols, a.Width)
	})
}

func TestMulLower(t *testing.T) {
	atRaggedSizes(t, func(e *Engine, rng *rand.Rand, b Matrix) {
		lower, _ := framed(rng, b.Rows, b.Rows, b.Width, math.NaN())
		wantSquares := append(make([]float64, b.Cols), 0.5)
		c, frame, want := framedWith(rng, b.Rows, b.Cols, b.Width, func(_ Matrix, i, j int) (sum complex128) {
			for k := range i + 1 {
				sum += lower.At(i, k) * b.At(k, j)
			}
			wantSquares[j] += real(sum * cmplx.Conj(sum))
			return sum
		})
		for _, operands := range [][2]Matrix{{{}, b}, {c, b}, {c, c}} {
			c.Copy(b)
			squares := slices.Repeat([]float64{0.5}, b.Cols+1)
			e.MulLower(operands[0], squares, lower, operands[1])
			require.True(t, slices.Equal(wantSquares, squares), "%d×%d, width %d", b.Rows, b.Cols, b.Width)
			require.True(t, operands[0].Rows == 0 || slices.Equal(want, frame), "%d×%d, width %d", b.Rows, b.Cols, b.Width)
		}
	})
}

func TestApplyAndItsAdjoint(t *testing.T) {
	atRaggedSizes(t, func(e *Engine, rng *rand.Rand, a Matrix) {
		check := func(apply func([]complex128, Matrix, []complex128), rows, cols int, entry func(i, j int) complex128) {
			x, want := append(make([]complex128, cols), cmplx.NaN()), append(make([]complex128, rows), 0.5)
			for j := range cols {
				x[j] = complex(float64(rng.IntN(9)), float64(rng.IntN(9)))
				for i := range rows {
					want[i] += entry(i, j) * x[j]
				}
			}
			y := slices.Repeat([]complex128{0.5}, rows+1)
			apply(y, a, x)
			require.True(t, slices.Equal(want, y), "%d×%d, width %d", a.Rows, a.Cols, a.Width)
		}
		check(e.Apply, a.Rows, a.Cols, a.At)
		check(e.ApplyAdjoint, a.Cols, a.Rows, func(i, j int) complex128 { return cmplx.Conj(a.At(j, i)) })
	})
}

// The row routines also serve AVX-512's tile, whose shape any processor can try.
func TestSubstituteEqualsItsTwinBetweenGuards(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for _, set := range kernel.Names() {
		for _, cols := range []int{12, 24} {
			k, twin := microKernel{cols: cols, routines: chooseKernel(set).routines}, microKernel{cols: cols}
			for trial := range 24 {
				width, count, depth := 1+trial%2, 1+trial%3, trial/3
				a, _ := framed(rng, 1, depth, 1, math.NaN())
				row, rowFrame := framed(rng, 1, count*cols, 1, 0.5)
				panels, frame := framed(rng, count, (depth+width)*cols, 1, 0.5)
				wantRow, want := slices.Clone(rowFrame.Words), slices.Clone(frame.Words)
				twin.substitute(wantRow[row.Stride+1:], a.Row(0), want[panels.Stride+1:], want[panels.Stride+1+depth*cols:], count, panels.Stride, 3, width)
				k.substitute(row.Words, a.Row(0), panels.Words, panels.Words[depth*cols:], count, panels.Stride, 3, width)
				require.Equal(t, wantRow, rowFrame.Words)
				require.Equal(t, want, frame.Words)
			}
		}
	}
}
