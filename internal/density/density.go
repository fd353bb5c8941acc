// Package density says what a distribution of one entry can do, apart from any SPEC, spike
// or learning, and has the arithmetic that such distributions share. The packages below it make
// one from a formula: expression reads it, table and plane integrate it, and formula chooses between them.
package density

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sort"
)

// Density is a distribution with no spike. On the real line, its log z leaves out Im R.
type Density interface {
	Posterior(r complex128, sigma float64) Posterior
	Moments() (mean complex128, variance float64)
	Draw(rng *rand.Rand) complex128
}

// Divisible is any density on the plane.
type Divisible interface {
	Marginals() (re, im Density, err error)
}

// Posterior is all that is known of one entry.
type Posterior struct {
	Mean     complex128
	Variance float64
	LogZ     float64

	// Evidence is log z + |R|²/Σ, the log of the likelihood ratio against a point
	// at zero. Either of the two can be lost to rounding when found from the other.
	Evidence float64
}

// Dimensions is the number of real coordinates of x.
func Dimensions(onLine bool) float64 {
	if onLine {
		return 1
	}
	return 2
}

// Polar returns |R| and R/|R|, for the part of R that says something of x.
func Polar(r complex128, onLine bool) (size float64, direction complex128) {
	if onLine {
		return math.Abs(real(r)), complex(math.Copysign(1, real(r)), 0)
	}
	if size = min(cmplx.Abs(r), math.MaxFloat64); size == 0 {
		return 0, 0
	}
	return size, complex(real(r)/size, imag(r)/size)
}

// AnyDirection draws a uniform phase, or a sign.
func AnyDirection(rng *rand.Rand, onLine bool) complex128 {
	if onLine {
		return complex(float64(2*rng.IntN(2)-1), 0)
	}
	return cmplx.Rect(1, 2*math.Pi*rng.Float64())
}

// Pick draws an index, given the running sums of the weights.
func Pick(cumulative []float64, rng *rand.Rand) int {
	last := len(cumulative) - 1
	u := rng.Float64() * cumulative[last]
	return sort.Search(last, func(k int) bool { return cumulative[k] > u })
}
