package main

import "math"

// bessel returns log(e^{−κ} I₀(κ)), I₁(κ)/I₀(κ), and 1 less that ratio, none of
// which overflows or cancels.
func bessel(kappa float64) (logI0e, ratio, oneLessRatio float64) {
	const negligible = 1e-17
	if kappa < 25 { // the power series
		i0, i1 := 1.0, 1.0
		for k, term := 1.0, 1.0; term > negligible*i0; k++ {
			term *= kappa * kappa / (4 * k * k)
			i0, i1 = i0+term, i1+term/(k+1)
		}
		ratio = kappa / 2 * i1 / i0
		return math.Log(i0) - kappa, ratio, 1 - ratio
	}
	// The asymptotic series of √(2πκ) e^{−κ} I₀, and of its excess over that of I₁.
	i0, excess := 1.0, 0.0
	for k, term0, term1 := 1.0, 1.0, 1.0; term0 > negligible*excess; k++ {
		square, step := (2*k-1)*(2*k-1), 1/(8*k*kappa)
		term0, term1 = term0*square*step, term1*(square-4)*step
		i0, excess = i0+term0, excess+term0-term1
	}
	return math.Log(i0 / math.Sqrt(2*math.Pi*kappa)), 1 - excess/i0, excess / i0
}
