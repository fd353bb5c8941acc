package householder

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// SumSquares returns the squared norm of real or complex entries.
func SumSquares(words []float64) float64 { return real(Inner(words, words, 1)) }

// Inner returns Σ a_j b*_j. It sums by halves, since the error of a running sum of
// like terms grows with their number.
func Inner(a, b []float64, width int) complex128 {
	if len(a) > 512 {
		half := len(a) / 4 * 2
		return Inner(a[:half], b, width) + Inner(a[half:], b[half:], width)
	}
	var s0, s1, s2, s3 float64
	b = b[:len(a)]
	if width == 2 {
		for j := 1; j < len(a); j += 2 {
			s0, s1, s2, s3 = s0+a[j-1]*b[j-1], s1+a[j]*b[j], s2+a[j]*b[j-1], s3+a[j-1]*b[j]
		}
		return complex(s0+s1, s2-s3)
	}
	j := 3
	for ; j < len(a); j += 4 {
		s0, s1, s2, s3 = s0+a[j-3]*b[j-3], s1+a[j-2]*b[j-2], s2+a[j-1]*b[j-1], s3+a[j]*b[j]
	}
	for j -= 3; j < len(a); j++ {
		s0 += a[j] * b[j]
	}
	return complex(s0+s1+s2+s3, 0)
}

// AddScaled adds factor·b to a.
func AddScaled(a []float64, factor complex128, b []float64, width int) {
	if width == 2 {
		to := buffer.Complex(a)
		for j, z := range buffer.Complex(b)[:len(to)] {
			to[j] += factor * z
		}
		return
	}
	for j, v := range b[:len(a)] {
		a[j] += real(factor) * v
	}
}

// Largest returns the largest magnitude, or NaN if there is one. The bits of
// magnitudes are in that same order, and compare faster.
func Largest(words []float64) float64 {
	var bits uint64
	for _, w := range words {
		bits = max(bits, math.Float64bits(math.Abs(w)))
	}
	return math.Float64frombits(bits)
}
