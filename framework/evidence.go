package framework

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// evidence is EP's estimate of log p(y), up to a constant: that of the Gaussian model,
// with each site exchanged for the prior. It is NaN if the prior has no log z.
//
// Away from a fixed point, many sites can each be credited with the same misfit, and the sum
// is far too high. An entry that disagrees with its site then loses its credit, and pays for that.
func (s *fullState) evidence(missedY bool) float64 {
	x, logZ := s.x, s.x.NextVariance
	if prior, ok := x.Prior.Prior().(denoisers.Normalizer); !ok || prior.LogZ(logZ, x.CavityMean, x.CavityVariance) != nil {
		return math.NaN()
	}
	total := s.rowEvidence() + s.siteEvidence()
	for i, d := range s.siteVariance {
		if _, unmeasured := slices.BinarySearch(x.Unmeasured, i); !unmeasured {
			sigma := x.CavityVariance[i] / x.SigmaScale
			credit := x.SigmaScale*logZ[i] + math.Log1p(d/sigma) + num.Abs2(x.CavityMean[i]-s.siteMean[i])/(sigma+d)*(sigma/(sigma+d))
			if total += credit; missedY {
				apart := s.disagreement(i)
				total -= max(credit, 0)*apart/(1+apart) + x.SigmaScale*math.Log1p(apart)
			}
		}
	}
	return total / x.SigmaScale
}

// rowEvidence is −log det C − Σ_a σ²|g_a|². Less Σ_i d_i|h_i|², it is the Gaussian model's log p(y).
func (s *fullState) rowEvidence() float64 {
	total := -s.logDet
	for a, noise := range s.noise {
		if noise <= math.MaxFloat64 {
			total -= num.Abs2(num.Scale(math.Sqrt(noise), s.y.G[a]))
		}
	}
	return total
}
