package kernel

import (
	"fmt"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
)

func TestAColumnSweepEqualsPlainSums(t *testing.T) {
	for _, name := range Names() {
		t.Setenv(Variable, name)
		for _, size := range [][2]int{{1, 8}, {7, 9}, {8, 16}, {29, 13}, {251, 270}} {
			for _, f := range forms() {
				if !f.single {
					checkColumns(t, fmt.Sprint(name, size, f.name), size[0], size[1], f)
				}
			}
		}
	}
}

func checkColumns(t *testing.T, label string, rows, cols int, f form) {
	transposed, vectors := newPass(cols, rows, f, 1).a, newPass(1, cols, f, 0)
	sweep, err := NewColumnSweep(transposed, 3)
	require.NoError(t, err)
	defer sweep.Close()
	answer := func(row int, z complex128, v float64) (complex128, float64) {
		if row >= f.realRows {
			z += 1i
		}
		return z, v + float64(row)
	}
	for _, part := range []Part{{To: rows}, {From: rows / 3, To: rows - rows/4}, {From: rows - 1, To: rows, Linear: true}} {
		h, p, visits := make([]complex128, cols), make([]float64, cols), make([]int, rows)
		for a := part.From; a < part.To; a++ {
			var z complex128
			var v float64
			for i := range cols {
				z, v = z+transposed.At(i, a)*vectors.x[i], v+num.Abs2(transposed.At(i, a))*vectors.nu[i]
			}
			g, w := answer(a, z, v)
			for i := range cols {
				h[i], p[i] = h[i]+cmplx.Conj(transposed.At(i, a))*g, p[i]+num.Abs2(transposed.At(i, a))*w
			}
			visits[a]--
		}
		sweep.RunPart(part, vectors.h, vectors.p, vectors.x, vectors.nu, func(row int, z complex128, v float64) (complex128, float64) {
			visits[row]++
			return answer(row, z, v)
		})
		require.Equal(t, make([]int, rows), visits, label)
		require.InDeltaSlice(t, buffer.Words(h), buffer.Words(vectors.h), 1e-9, "%s %v", label, part)
		if !part.Linear {
			require.InEpsilonSlice(t, p, vectors.p, 1e-12, "%s %v", label, part)
		}
	}
}

// BenchmarkOrder times an exact pass over a 2000×4000 matrix in each order.
func BenchmarkOrder(b *testing.B) {
	c := newPass(2000, 4000, form{complex: true}, 0)
	byRows, err := NewSweep(c.a, 0)
	require.NoError(b, err)
	defer byRows.Close()
	byColumns, err := NewColumnSweep(Matrix{Rows: 4000, Cols: 2000, Complex: true, Words: c.a.Words}, 0)
	require.NoError(b, err)
	defer byColumns.Close()
	for name, run := range map[string]func([]complex128, []float64, []complex128, []float64, RowFunc){"rows": byRows.Run, "columns": byColumns.Run} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run(c.h, c.p, c.x, c.nu, func(_ int, z complex128, v float64) (complex128, float64) { return z, v })
			}
		})
	}
}
