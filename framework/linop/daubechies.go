package linop

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"
)

// daubechies returns the minimum-phase low-pass filter with p vanishing moments, which has 2p taps.
// It has p zeros at −1, and one inside the unit circle for each root y = (2 − z − 1/z)/4 of
//
//	P(y) = Σ_{k<p} C(p−1+k, k) yᵏ.
func daubechies(p int) []float64 {
	var zeros []complex128
	if p > 1 {
		companion := mat.NewDense(p-1, p-1, nil)
		for k := range p - 1 {
			companion.Set(k, p-2, -float64(combin.Binomial(p-1+k, k))/float64(combin.Binomial(2*p-2, p-1)))
			if k > 0 {
				companion.Set(k, k-1, 1)
			}
		}
		var roots mat.Eigen
		roots.Factorize(companion, mat.EigenNone)
		for _, y := range roots.Values(nil) {
			z := 1 - 2*y + 2*cmplx.Sqrt(y*(y-1))
			if cmplx.Abs(z) > 1 {
				z = 1 / z
			}
			zeros = append(zeros, z)
		}
	}
	for range p {
		zeros = append(zeros, -1)
	}
	product, taps := make([]complex128, 2*p), make([]float64, 2*p)
	product[0] = 1
	for degree, z := range zeros {
		for k := degree + 1; k > 0; k-- {
			product[k] -= z * product[k-1]
		}
	}
	for k, c := range product {
		taps[k] = real(c)
	}
	floats.Scale(math.Sqrt2/floats.Sum(taps), taps)
	return taps
}

// filterPair makes two outputs of every two inputs, from a window that starts at the given offset.
type filterPair struct {
	taps   [][2]float64
	offset int
}

// filterBank turns a periodic sequence into its low and high halves, interleaved, and back.
type filterBank struct{ analysis, synthesis filterPair }

// newFilterBank applies a function to each tap: the identity, or the square for variances.
func newFilterBank(low []float64, apply func(float64) float64) filterBank {
	n := len(low)
	b := filterBank{filterPair{make([][2]float64, n), 0}, filterPair{make([][2]float64, n), 2 - n}}
	for k, tap := range low {
		pair := [2]float64{apply(tap), apply(float64(1-k%2*2) * low[n-1-k])}
		b.analysis.taps[k] = pair
		at := n - 2 - k/2*2
		b.synthesis.taps[at][k%2], b.synthesis.taps[at+1][k%2] = pair[0], pair[1]
	}
	return b
}

// apply filters a line of even length in place. padded is scratch space.
func (f filterPair) apply(line, padded []complex128) {
	n := len(line)
	padded = padded[:n+len(f.taps)]
	for at := copy(padded, line[(f.offset%n+n)%n:]); at < len(padded); {
		at += copy(padded[at:], line)
	}
	for k := 0; k < n; k += 2 {
		var re0, im0, re1, im1 float64
		for t, z := range padded[k:][:len(f.taps)] {
			tap := &f.taps[t]
			re0, im0, re1, im1 = re0+tap[0]*real(z), im0+tap[0]*imag(z), re1+tap[1]*real(z), im1+tap[1]*imag(z)
		}
		line[k], line[k+1] = complex(re0, im0), complex(re1, im1)
	}
}
