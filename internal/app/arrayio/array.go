// Package arrayio reads and writes vectors and matrices in the formats of NumPy,
// MATLAB, Octave, HDF5, Matrix Market and BART, and as text. It also reads radio captures.
//
// Readers stream into the final array, so that loading needs little more memory
// than the array itself, and check a header's claims before they allocate.
package arrayio

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// Array is a scalar, vector or matrix of doubles in row-major order.
type Array struct {
	Shape   []int // at most two sizes, unless read with Options.Whole
	Complex bool
	Integer bool      // the entries are real and whole, and NumPy is to get them as int64
	Words   []float64 // the entries; (real, imaginary) pairs if Complex
	Sparse  *Sparse   // if not nil, Words holds only the non-zeros that it places

	// Axes, if not nil, is the shape in the file that the array comes from, whose axes of length 1
	// Shape may lack. BART gives each axis a meaning, so a .cfl is written with them.
	Axes []int
}

// Stored returns the shape with the axes of length 1 that Axes has. The other lengths take the places
// of those of Axes, so that a result can have the Axes of its data. If they are not as many, it is Shape.
func (a Array) Stored() []int {
	long, stored := withoutOnes(a.Shape), slices.Clone(a.Axes)
	if len(long) != len(withoutOnes(stored)) || stored == nil {
		return a.Shape
	}
	for k, length := range stored {
		if length != 1 {
			stored[k], long = long[0], long[1:]
		}
	}
	return stored
}

func withoutOnes(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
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

// dims gives a vector one column, and counts all later dimensions as columns.
func (a Array) dims() (rows, cols int) {
	if len(a.Shape) == 0 {
		return 1, 1
	}
	return a.Shape[0], int(product(a.Shape[1:]))
}

// column returns the place within a row of the column that is k-th in
// column-major order. The two differ only beyond two dimensions.
func (a Array) column(k int) int {
	if len(a.Shape) <= 2 {
		return k
	}
	place := 0
	for _, size := range a.Shape[1:] {
		place, k = place*size+k%size, k/size
	}
	return place
}

// parts is the number of words in an entry.
func (a Array) parts() int {
	if a.Complex {
		return 2
	}
	return 1
}

// shape returns that of the array to be made of one with the given stored shape.
// Beyond two dimensions it drops those of length 1.
func (o Options) shape(stored []int) ([]int, error) {
	shape := slices.Clone(stored)
	if len(stored) > 2 {
		shape = withoutOnes(shape)
	}
	if o.Transpose {
		slices.Reverse(shape)
	}
	switch {
	case slices.Contains(stored, 0) && (!o.Whole || slices.Max(stored) > math.MaxInt32 || len(shape) > 2):
		return nil, fmt.Errorf("the array is empty: its shape is %s", describeShape(stored))
	case len(shape) > 2 && (!o.Whole || o.Transpose):
		return nil, fmt.Errorf("the array is %s, but only vectors and matrices can be read; name a part, as in T(:,:,1) or T[:,:,0], or reshape it", describeShape(stored))
	}
	return shape, nil
}

// allocate returns zeros for an array that is stored with the given shape.
func (o Options) allocate(stored []int, isComplex bool) (a Array, err error) {
	a.Complex = isComplex
	if a.Shape, err = o.shape(stored); err != nil {
		return Array{}, err
	}
	if a.Words, err = buffer.New(append([]int{a.parts()}, a.Shape...)...); err != nil {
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
