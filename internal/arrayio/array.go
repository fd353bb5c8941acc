// Package arrayio reads and writes vectors and matrices in NumPy's and MATLAB's
// formats, and writes CSV.
//
// Readers stream into the final array, so that loading needs little more memory
// than the array itself, and check a header's claims before they allocate.
package arrayio

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/buffer"
)

// Array is a scalar, vector or matrix of doubles in row-major order.
type Array struct {
	Shape   []int // at most two sizes
	Complex bool
	Words   []float64 // the entries; (real, imaginary) pairs if Complex
}

// FromComplex views z as an array of the given shape.
func FromComplex(z []complex128, shape ...int) Array {
	return Array{Shape: shape, Complex: true, Words: buffer.Words(z)}
}

// FromReal views x as an array of the given shape.
func FromReal(x []float64, shape ...int) Array { return Array{Shape: shape, Words: x} }

// Entries returns the entries as complex numbers, copying only those of a real array.
func (a Array) Entries() []complex128 {
	if a.Complex {
		return buffer.Complex(a.Words)
	}
	z := make([]complex128, len(a.Words))
	for i, x := range a.Words {
		z[i] = complex(x, 0)
	}
	return z
}

// IsVector reports whether a is a single row, column or number.
func (a Array) IsVector() bool { return len(a.Shape) < 2 || slices.Contains(a.Shape, 1) }

// Size describes the shape, as in "3×4".
func (a Array) Size() string { return describeShape(a.Shape) }

func describeShape(shape []int) string {
	if len(shape) == 0 {
		return "scalar"
	}
	sizes := make([]string, len(shape))
	for i, n := range shape {
		sizes[i] = strconv.Itoa(n)
	}
	return strings.Join(sizes, "×")
}

// dims gives a vector one column.
func (a Array) dims() (rows, cols int) {
	padded := append(slices.Clone(a.Shape), 1, 1)
	return padded[0], padded[1]
}

// parts is the number of words in an entry.
func (a Array) parts() int {
	if a.Complex {
		return 2
	}
	return 1
}

// allocate returns zeros for an array that is stored with the given shape. Beyond
// two dimensions it drops those of length 1.
func allocate(stored []int, isComplex, transpose bool) (Array, error) {
	a := Array{Shape: slices.Clone(stored), Complex: isComplex}
	if len(stored) > 2 {
		a.Shape = slices.DeleteFunc(a.Shape, func(n int) bool { return n == 1 })
	}
	if slices.Contains(stored, 0) {
		return Array{}, fmt.Errorf("the array is empty: its shape is %s", describeShape(stored))
	}
	if len(a.Shape) > 2 {
		return Array{}, fmt.Errorf("the array is %s, but only vectors and matrices can be read; reshape it", describeShape(stored))
	}
	if transpose {
		slices.Reverse(a.Shape)
	}
	rows, cols := a.dims()
	var err error
	if a.Words, err = buffer.New(rows, cols, a.parts()); err != nil {
		return Array{}, fmt.Errorf("the array is %s: %w", describeShape(stored), err)
	}
	return a, nil
}

// product multiplies sizes as a float64, which cannot wrap round.
func product(shape []int) float64 {
	n := 1.0
	for _, size := range shape {
		n *= float64(size)
	}
	return n
}
