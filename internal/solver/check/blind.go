package check

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/matrix"
)

// This file finds changes to x that y would not show, and widens the variances to allow for them.

// WidenConstantColumns takes a problem with an intercept, and returns the entries that it can
// stand in for. Each gets the variance of a typical large entry.
func (a *Answer) WidenConstantColumns() (constant []int) {
	sums, norms := make([]complex128, len(a.Mean)), make([]float64, len(a.Mean))
	a.sweep.Run(sums, norms, a.Mean, a.Variance, func(row int, _ complex128, _ float64) (complex128, float64) {
		return complex(a.weights[row], 0), a.weights[row]
	})
	powers := num.Map(a.Mean, num.Abs2)
	floats.Add(powers, a.Variance)
	var large float64
	for total, i := floats.Sum(powers), 0; i < len(powers) && total > 0; i++ {
		large += powers[i] * (powers[i] / total)
	}
	total, rounding := floats.Sum(a.weights), max(1e-12, 10*matrix.Precision(a.Problem.A))
	for i, norm := range norms {
		// Beside the intercept, only the part of a column that varies measures its entry.
		varying := norm - num.Abs2(num.Scale(1/math.Sqrt(total), sums[i]))
		if varying < rounding*norm || varying < 0.01*norm && varying*large < a.Noise && norm*large > 100*a.Noise {
			a.Variance[i], constant = max(a.Variance[i], large+num.Abs2(a.Mean[i])), append(constant, i)
		}
	}
	return constant
}

// WidenSymmetries takes a y that is blind to phase, and reports whether x̂ shifted by one place,
// or its mirror image, is another estimate with the same |Ax|.
func (a *Answer) WidenSymmetries() (shift, mirror bool) {
	stride := len(a.Mean) / a.Problem.SignalShape()[0]
	shifted, mirrored := slices.Concat(a.Mean[stride:], a.Mean[:stride]), num.Map(a.Mean, cmplx.Conj)
	slices.Reverse(mirrored)
	shift, mirror = a.rivals(shifted), a.rivals(mirrored)
	power := num.Power(a.Mean) + num.Average(a.Variance)
	for i, z := range a.Mean {
		if shift { // any entry could be in this place
			a.Variance[i] = num.Abs2(z) + power
		} else if mirror {
			a.Variance[i] += num.Abs2(z-mirrored[i]) / 2
		}
	}
	return shift, mirror
}

// rivals turns x to the phase of x̂, and reports whether it then lies outside the error bars, yet fits y as well.
func (a *Answer) rivals(x []complex128) bool {
	if product := cmplxs.Dot(x, a.Mean); product != 0 {
		cmplxs.Scale(num.Scale(1/cmplx.Abs(product), product), x)
	}
	if !(cmplxs.Distance(x, a.Mean, 2) > 2*math.Sqrt(floats.Sum(a.Variance))) {
		return false
	}
	z := make([]complex128, len(a.y))
	a.forward(z, x)
	for row, fitted := range a.fitted {
		z[row] = complex(cmplx.Abs(z[row])-cmplx.Abs(fitted), 0)
	}
	return a.power(z, a.weights) <= min(a.rows*max(a.Noise, a.floor), 0.01*a.power(a.fitted, a.weights))
}
