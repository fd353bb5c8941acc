package framework

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/loop"
)

// Expectation maximisation takes what it has learned for certain, which few measurements
// do not bear out. This file widens full EP's variances to allow for that.

// allowForUnseen allows for one entry of x, any of them, that the learned prior does not
// expect and the measurements do not show: its power is below a few times its Σ. This adds
// little where many entries are well measured.
func allowForUnseen(x *loop.Posterior) {
	var largest float64
	for i, z := range x.Mean {
		largest = max(largest, num.Abs2(z)+x.Variance[i])
	}
	for i, sigma := range x.CavityVariance {
		if _, unmeasured := slices.BinarySearch(x.Unmeasured, i); !unmeasured {
			x.Variance[i] += 3 * max(min(sigma/x.SigmaScale, 100*largest)-x.Variance[i], 0) / float64(len(x.Mean))
		}
	}
}

// allowForNoise takes the mean of the variances over the noise levels that are plausible
// beside the learned one, as Student's t does. It overwrites the cavity and the noise.
func (s *fullState) allowForNoise() error {
	const plausible = 3 // the loss of log evidence
	learned, err := s.gaussianFit()
	extra, total := make([]float64, len(s.siteMean)), 1.0
	for s.y.Noise *= 4; err == nil && s.y.Noise < s.y.MeanPower(); s.y.Noise *= 4 {
		var f gaussianFit
		if f, err = s.gaussianFit(); !(f.evidence > learned.evidence-plausible) {
			break
		}
		weight := math.Exp(min(f.evidence-learned.evidence, 0))
		for i := range extra {
			extra[i] += weight * (max(f.variance[i]-learned.variance[i], 0) + num.Abs2(f.mean[i]-learned.mean[i]))
		}
		total += weight
	}
	for i := 0; i < len(extra) && err == nil; i++ {
		s.x.Variance[i] += extra[i] / total
	}
	return err
}

// gaussianFit is the posterior under the sites, with its log p(y).
type gaussianFit struct {
	mean     []complex128
	variance []float64
	evidence float64
}

func (s *fullState) gaussianFit() (gaussianFit, error) {
	err := s.solve()
	f := gaussianFit{make([]complex128, len(s.siteMean)), make([]float64, len(s.siteMean)), s.rowEvidence()}
	for i, d := range s.siteVariance {
		h := s.x.CavityMean[i]
		f.mean[i], f.variance[i] = s.siteMean[i]+num.Scale(d, h), d*max(1-d*s.x.CavityVariance[i], 0)
		f.evidence -= num.Abs2(num.Scale(math.Sqrt(d), h))
	}
	f.evidence /= s.x.SigmaScale
	return f, err
}
