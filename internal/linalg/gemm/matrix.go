package gemm

import (
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// Matrix is a view of a row-major matrix. An entry takes Width words: 1 if the
// matrix is real, and 2, the real and imaginary part, if it is complex.
type Matrix struct {
	Rows, Cols, Width int
	Stride            int // words from one row to the next
	Words             []float64
}

// NewMatrix returns a matrix of zeros. Whoever sizes it from the user's data
// must first have asked [buffer.Check].
func NewMatrix(rows, cols, width int) Matrix {
	words, err := buffer.New(rows, cols, width)
	if err != nil {
		panic(err)
	}
	return Matrix{Rows: rows, Cols: cols, Width: width, Stride: cols * width, Words: words}
}

// NewPadded is [NewMatrix] with rows an odd number of cache lines apart, so that the
// entries of a column do not compete for one set of the cache.
func NewPadded(rows, cols, width int) Matrix {
	m := NewMatrix(rows, oddLines(cols*width)/width, width)
	m.Cols = cols
	return m
}

// oddLines rounds a number of words up to an odd number of cache lines.
func oddLines(words int) int { return (ceilDiv(words, 8) | 1) * 8 }

// Row returns the words of a row.
func (m *Matrix) Row(i int) []float64 { return m.Words[i*m.Stride:][:m.Cols*m.Width] }

// At returns an entry.
func (m *Matrix) At(i, j int) complex128 {
	if m.Width == 1 {
		return complex(m.Words[i*m.Stride+j], 0)
	}
	return complex(m.Words[i*m.Stride+2*j], m.Words[i*m.Stride+2*j+1])
}

// Set sets an entry. A real matrix takes the real part.
func (m *Matrix) Set(i, j int, z complex128) {
	m.Words[i*m.Stride+m.Width*j] = real(z)
	if m.Width == 2 {
		m.Words[i*m.Stride+2*j+1] = imag(z)
	}
}

// View returns the rows×cols block whose first entry is (i, j), without copying.
func (m Matrix) View(i, j, rows, cols int) Matrix {
	m.Rows, m.Cols, m.Words = rows, cols, m.Words[min(i*m.Stride+j*m.Width, len(m.Words)):]
	return m
}

// Copy sets m to a factor of its shape.
func (m Matrix) Copy(from Factor) {
	f, adjoint := unwrap(from)
	if !adjoint {
		for i := range m.Rows {
			copy(m.Row(i), f.Row(i))
		}
		return
	}
	const band = 8
	for first := 0; first < m.Rows; first += band {
		for j := range m.Cols {
			for i := first; i < min(first+band, m.Rows); i++ {
				m.Set(i, j, cmplx.Conj(f.At(j, i)))
			}
		}
	}
}

// Factor is a [Matrix] or its adjoint.
type Factor interface{ isFactor() }

// H returns the conjugate transpose, without copying.
func (m Matrix) H() Factor { return adjointOf{m} }

func (Matrix) isFactor() {}

type adjointOf struct{ m Matrix }

func (adjointOf) isFactor() {}

// unwrap is no method of Factor, since calling one would move the factor to the heap.
func unwrap(f Factor) (m Matrix, adjoint bool) {
	if a, ok := f.(adjointOf); ok {
		return a.m, true
	}
	return f.(Matrix), false
}
