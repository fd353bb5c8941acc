package cholesky

import (
	"errors"
	"math"

	"github.com/cbamp/cbamp/internal/linalg/gemm"
)

// ErrIndefinite is the error for a matrix that no small shift makes positive definite.
var ErrIndefinite = errors.New("the matrix is not finite, or is far from positive definite")

const (
	shiftGrowth = 4
	maxShift    = 1e-3
)

// Result describes the matrix that was factored: S = C + Shift·diag(C).
type Result struct {
	Shift  float64
	LogDet float64

	// Inflation is the largest C_ii·(S⁻¹)_ii. It is within a factor of the order squared
	// of the condition number of S, scaled to a unit diagonal.
	Inflation float64
}

// rounding is the share of a diagonal entry that rounding may change a pivot by.
func (f *Cholesky) rounding() float64 { return float64(f.order) * 0x1p-52 }

// Invert factors S = LLᴴ, and sets the lower triangle of inverse to L⁻¹ and diagonal to
// that of S⁻¹. It reads the upper triangle of c, which must not overlap inverse.
//
// S is C unless that is singular to rounding. Then each diagonal entry is raised by a
// few ulps of itself times the order, and by more until S is not.
func (f *Cholesky) Invert(inverse gemm.Matrix, diagonal []float64, c gemm.Matrix) (Result, error) {
	for shift := 0.0; shift < maxShift && f.e.Err() == nil; shift = shiftGrowth * max(shift, f.rounding()) {
		if !f.factor(c, shift) {
			continue
		}
		f.invert(inverse, diagonal)
		r := Result{Shift: shift}
		for i := range f.order {
			r.Inflation = max(r.Inflation, diagonal[i]*real(c.At(i, i)))
			r.LogDet += math.Log(f.pivots[i])
		}
		// A matrix can be singular to rounding though none of its pivots is small.
		if r.Inflation*f.rounding() < 1 {
			return r, f.e.Err()
		}
	}
	if err := f.e.Err(); err != nil {
		return Result{}, err
	}
	return Result{}, ErrIndefinite
}
