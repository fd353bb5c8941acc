// Package buffer allocates large numeric arrays, and views them as other types
// without copying.
package buffer

import "unsafe"

// New returns as many zeros as the product of the factors. It refuses more than
// the process may have, since a failed allocation cannot be recovered from.
func New(factors ...int) ([]float64, error) {
	bytes, n := 8.0, 1
	for _, f := range factors {
		bytes, n = bytes*float64(f), n*f
	}
	if err := Check(bytes); err != nil {
		return nil, err
	}
	words := make([]float64, n)
	preferHugePages(Bytes(words))
	return words, nil
}

// Words views complex numbers as (real, imaginary) pairs.
func Words(z []complex128) []float64 { return view[float64](z, 2*len(z)) }

// Complex views (real, imaginary) pairs as complex numbers.
func Complex(words []float64) []complex128 { return view[complex128](words, len(words)/2) }

// Bytes views numbers as their bytes, in this machine's order.
func Bytes(words []float64) []byte { return view[byte](words, 8*len(words)) }

func view[To, From any](s []From, n int) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(s))), n)
}
