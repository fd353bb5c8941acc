package framework

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// evidence is EP's estimate of log p(y), up to a constant: that of the Gaussian model,
// with each site exchanged for the prior. It is NaN if the prior has no log z.
func (s *fullState) evidence() float64 {
	x, logZ := s.x, s.x.nextVariance
	if prior, ok := x.prior.(denoisers.Normalizer); !ok || prior.LogZ(logZ, x.cavityMean, x.cavityVariance) != nil {
		return math.NaN()
	}
	total := s.rowEvidence() + s.siteEvidence()
	for i, d := range s.siteVariance {
		if _, unmeasured := slices.BinarySearch(x.unmeasured, i); !unmeasured {
			sigma := x.cavityVariance[i] / x.sigmaScale
			total += x.sigmaScale*logZ[i] + math.Log1p(d/sigma) + num.Abs2(x.cavityMean[i]-s.siteMean[i])/(sigma+d)*(sigma/(sigma+d))
		}
	}
	return total / x.sigmaScale
}

// rowEvidence is −log det C − Σ_a σ²|g_a|². Less Σ_i d_i|h_i|², it is the Gaussian model's log p(y).
func (s *fullState) rowEvidence() float64 {
	total := -s.logDet
	for a, noise := range s.noise {
		if noise <= math.MaxFloat64 {
			total -= num.Abs2(num.Scale(math.Sqrt(noise), s.y.g[a]))
		}
	}
	return total
}
