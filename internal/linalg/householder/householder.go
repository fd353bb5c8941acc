// Package householder makes and applies reflectors H = I − τ v vᴴ, and with them
// finds the range of a matrix. A vector is always kept as its adjoint, a row, so that
// it is contiguous.
package householder

import (
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
)

// Product is the unitary matrix Q = H₀H₁⋯. Row k of Rows is v_kᴴ, whose first
// k entries are zero.
type Product struct {
	Rows gemm.Matrix
	Tau  []complex128
}

// Make overwrites a row with the vᴴ for which row·H = (β, 0, …, 0), with β real. The
// entries are at most about 1, and a row below 1e-140 counts as zero.
func Make(row []float64, width int) (beta float64, tau complex128) {
	first := complex(row[0], 0)
	if width == 2 {
		first = complex(row[0], row[1])
	}
	tail := SumSquares(row[width:])
	beta = -math.Copysign(math.Sqrt(SumSquares(row[:width])+tail), real(first))
	if tail == 0 && imag(first) == 0 || math.Abs(beta) < 1e-140 {
		clear(row)
		return real(first), 0
	}
	factor := 1 / (first - complex(beta, 0))
	if width == 2 {
		v := buffer.Complex(row)
		for j := range v {
			v[j] *= factor
		}
		v[0] = 1
	} else {
		for j := range row {
			row[j] *= real(factor)
		}
		row[0] = 1
	}
	return beta, complex(1-real(first)/beta, imag(first)/beta)
}

// reflect sets row = row·H.
func reflect(row, v []float64, tau complex128, width int) {
	AddScaled(row, -tau*Inner(row, v, width), v, width)
}

// Reflect sets row = row·Q, for one row of Q's own kind. It is safe for concurrent use.
func (q Product) Reflect(row []float64) {
	width := q.Rows.Width
	for k, tau := range q.Tau {
		reflect(row[k*width:], q.Rows.Row(k)[k*width:], tau, width)
	}
}

// ReflectBack sets m = m·Qᴴ.
func (q Product) ReflectBack(e *gemm.Engine, m gemm.Matrix) {
	// Multiples of a micro-kernel's width; a block's own factor costs its cube.
	size := 24
	if m.Rows > 400 {
		size = 96 / m.Width
	}
	b := newBlock(size, m.Rows, m.Width)
	for first := (len(q.Tau) - 1) / size * size; first >= 0 && e.Err() == nil; first -= size {
		count := min(size, len(q.Tau)-first)
		b.apply(e, m.View(0, first, m.Rows, m.Cols-first), q.Rows.View(first, first, count, m.Cols-first), q.Tau[first:], true)
	}
}

// block is the space for applying several reflectors at once, as I − V T Vᴴ with T
// upper triangular.
type block struct{ overlaps, t, mv, mvt gemm.Matrix }

func newBlock(size, rows, width int) block {
	return block{
		gemm.NewMatrix(size, size, width), gemm.NewMatrix(size, size, width),
		gemm.NewMatrix(rows, size, width), gemm.NewMatrix(rows, size, width),
	}
}

// apply multiplies m from the right by the reflectors in v's rows, or by their adjoint.
func (b block) apply(e *gemm.Engine, m, v gemm.Matrix, tau []complex128, adjoint bool) {
	n := v.Rows
	overlaps, t, mv, mvt := b.overlaps.View(0, 0, n, n), b.t.View(0, 0, n, n), b.mv.View(0, 0, m.Rows, n), b.mvt.View(0, 0, m.Rows, n)
	e.Mul(overlaps, 1, v, v.H())
	// T[:k, k] = −τ_k T[:k, :k] V[:, :k]ᴴ v_k
	for k := range n {
		for i := range k {
			from, to := i*v.Width, k*v.Width
			t.Set(i, k, -tau[k]*cmplx.Conj(Inner(overlaps.Row(k)[from:to], t.Row(i)[from:to], v.Width)))
		}
		t.Set(k, k, tau[k])
	}
	e.Mul(mv, 1, m, v.H())
	if adjoint {
		e.Mul(mvt, 1, mv, t.H())
	} else {
		e.Mul(mvt, 1, mv, t)
	}
	e.Add(m, -1, mvt, v)
}
