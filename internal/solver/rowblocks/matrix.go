// Package rowblocks sweeps a dense matrix a block of rows at a time, with less work than an
// exact pass takes:
//
//   - |A_ai|² is taken to be r_a c_i, which holds for independent entries whatever the
//     norms of the rows and columns. A pass then multiplies by A alone.
//   - If A has a mean, the direction u of its rows' sums is projected out of A and y. That
//     leaves one row redundant, and row 0 gives way to the measurement along u.
//   - The passes read a copy of A in 16 bits, as long as its rounding does not show.
package rowblocks

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// Matrix is what one or two passes find of A. Any number of sweeps may share one that is confirmed.
type Matrix struct {
	a    kernel.Stored
	copy sharedCopy

	Norms     []float64 // Σ_i |A_ai|² of A itself
	RowPowers []float64 // r, which is that of the projected matrix
	shares    []float64 // c, which adds up to 1

	u, v []complex128 // with v = Aᴴu; nil if A has no mean

	sampledNorm float64 // 0 once all rows are measured
}

func suitable(operator linop.Operator) (a kernel.Stored, ok bool) {
	if rows, cols := operator.Dims(); min(rows, cols) < 128 {
		return a, false
	}
	return kernel.StoredIn(operator)
}

// Measure returns nil unless a is dense, in double precision and large enough to gain from blocks.
func Measure(operator linop.Operator, threads int) *Matrix {
	a, ok := suitable(operator)
	if !ok {
		return nil
	}
	sweep, err := linop.NewSweep(operator, threads)
	if err != nil {
		return nil
	}
	defer sweep.Close()
	rows, cols := a.Rows, a.Cols
	m := &Matrix{a: a, Norms: make([]float64, rows), shares: make([]float64, cols)}
	u, v, ones := make([]complex128, rows), make([]complex128, cols), slices.Repeat([]float64{1}, cols)
	sweep.Run(v, m.shares, slices.Repeat([]complex128{1}, cols), ones, func(row int, sum complex128, norm float64) (complex128, float64) {
		u[row], m.Norms[row] = sum, norm
		if math.IsInf(1/norm, 0) {
			return 0, 0
		}
		return sum, 1 / norm // so that all rows have a like say in c
	})
	m.RowPowers = m.Norms

	// The squared singular value of the mean, against the largest of a matrix without one.
	length := cmplxs.Norm(u, 2)
	if edge := floats.Sum(m.Norms) * math.Pow(1/math.Sqrt(float64(rows))+1/math.Sqrt(float64(cols)), 2); length*length/float64(cols) > edge/2 {
		cmplxs.ScaleReal(1/length, u)
		cmplxs.ScaleReal(1/length, v)
		m.project(sweep, u, v, ones)
	}
	floats.Scale(1/floats.Sum(m.shares), m.shares)
	return m
}

// project finds the powers of the rows and columns of A − uvᴴ.
func (m *Matrix) project(sweep linop.Sweep, u, v []complex128, ones []float64) {
	m.u, m.v, m.RowPowers = u, v, make([]float64, len(u))
	power := real(cmplxs.Dot(v, v))
	sweep.Run(make([]complex128, len(v)), m.shares, v, ones, func(row int, product complex128, norm float64) (complex128, float64) {
		m.RowPowers[row] = max(norm-2*real(cmplx.Conj(u[row])*product)+num.Abs2(u[row])*power, 0)
		return 0, 1
	})
	m.RowPowers[0] = power
	for i, z := range v {
		m.shares[i] = max(m.shares[i]-num.Abs2(z), 0)
	}
}

// HasMean reports whether A is projected.
func (m *Matrix) HasMean() bool { return m.u != nil }

// Project returns the y that goes with the matrix.
func (m *Matrix) Project(y []complex128) []complex128 {
	if m.u == nil {
		return y
	}
	along := cmplxs.Dot(m.u, y)
	y = cmplxs.AddScaledTo(make([]complex128, len(y)), y, -along, m.u)
	y[0] = along
	return y
}

// At implements [linop.Indexer].
func (m *Matrix) At(row, col int) complex128 {
	switch {
	case m.u == nil:
		return m.a.At(row, col)
	case row == 0:
		return cmplx.Conj(m.v[col])
	}
	return m.a.At(row, col) - m.u[row]*cmplx.Conj(m.v[col])
}
