package denoise

import (
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// The grid of log Σ over the prior's power, on which the trapezoid rule finds the chance of zero.
const (
	leastLogSigma = -42
	logSigmaStep  = 0.75
	sigmaSteps    = 80
)

// ZeroShare is the chance that an entry is zero, in the part where that is least. It is 0
// for a prior that does not tell it.
func (d *Denoiser) ZeroShare() float64 {
	share := 1.0
	for k := range d.parts {
		p := &d.parts[k]
		if d.plan.Coupled() || p.prior == nil {
			return 0
		}
		if power := p.variance + num.Abs2(p.Mean); power > 0 {
			share = min(share, zeroShare(p.prior, power, p.To-p.From))
		}
	}
	return share
}

// zeroShare needs the denoiser alone, which it calls with vectors of the run's length n.
// As Σ rises from 0, z(0,Σ) rises from the chance of zero to 1, and
//
//	∂ log z(0,Σ)/∂ log Σ = (|f_a|² + f_c)/Σ.
func zeroShare(prior denoisers.Prior, power float64, n int) float64 {
	mean, r, variance, sigma := make([]complex128, n), make([]complex128, n), make([]float64, n), make([]float64, n)
	rounds := max(n/sigmaSteps, 1) // of the grid in one vector, over which unlike entries are averaged
	var rise float64
	for from := 0; from < sigmaSteps; from += n {
		for i := range sigma {
			sigma[i] = power * math.Exp(leastLogSigma+logSigmaStep*float64((from+i)%sigmaSteps))
		}
		if prior.Denoise(mean, variance, r, sigma) != nil {
			return 0
		}
		for i := range min(n, rounds*sigmaSteps-from) {
			rise += (num.Abs2(mean[i]) + variance[i]) / sigma[i] * logSigmaStep / float64(rounds)
		}
	}
	if !(rise >= 0) {
		return 0
	}
	return math.Exp(-rise)
}
