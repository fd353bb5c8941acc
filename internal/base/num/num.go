// Package num has the few operations on complex numbers that math/cmplx lacks.
package num

import (
	"fmt"
	"math"
	"slices"
)

// Abs2 returns |z|².
func Abs2(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// Scale returns a·z, in two multiplications where a complex product takes four.
func Scale(a float64, z complex128) complex128 { return complex(a*real(z), a*imag(z)) }

// Finite reports whether neither part of z is NaN or infinite.
func Finite(z complex128) bool {
	return math.Abs(real(z)) <= math.MaxFloat64 && math.Abs(imag(z)) <= math.MaxFloat64
}

// Defect names what is wrong with a z that is not finite: "NaN" or "Inf".
func Defect(z complex128) string {
	if math.IsNaN(real(z)) || math.IsNaN(imag(z)) {
		return "NaN"
	}
	return "Inf"
}

// BadEntry is the error for an entry of A that is not finite.
func BadEntry(entry complex128, row, col int) error {
	return fmt.Errorf("the matrix A holds %s at row %d, column %d (counting from 0)", Defect(entry), row, col)
}

// Possible reports whether a distribution can have this mean and variance.
func Possible(mean complex128, variance float64) bool {
	return Finite(mean) && variance >= 0 && variance <= math.MaxFloat64
}

// AllReal reports whether every imaginary part is zero.
func AllReal(z []complex128) bool {
	return !slices.ContainsFunc(z, func(v complex128) bool { return imag(v) != 0 })
}

// Saturate returns the nearest finite number, as JSON needs. NaN is the largest, so that
// it too lies above any limit.
func Saturate(v float64) float64 {
	if math.IsNaN(v) {
		return math.MaxFloat64
	}
	return min(max(v, -math.MaxFloat64), math.MaxFloat64)
}

// IfFinite returns nil for a value that JSON cannot hold.
func IfFinite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}
