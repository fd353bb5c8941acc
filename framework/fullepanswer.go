package framework

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// At a fixed point of EP, x̂ is the mean of the Gaussian posterior under the sites. Where sites
// are kept it need not be: each of two equal columns may claim the whole of their sum. The
// Gaussian posterior always fits y.

// gaussianMean is r + dh, for one entry.
func (s *fullState) gaussianMean(i int) complex128 {
	d := s.siteVariance[i]
	return s.siteMean[i] + num.Scale(d/(d+s.x.CavityVariance[i]/s.x.SigmaScale), s.x.CavityMean[i]-s.siteMean[i])
}

// missesY reports an x̂ whose residual is above the noise, by more than chance and the run's own chi-square explain.
func (s *fullState) missesY(chiSquare float64) bool {
	gap, z := make([]complex128, len(s.siteMean)), make([]complex128, len(s.noise))
	for i, mean := range s.x.Mean {
		gap[i] = s.gaussianMean(i) - mean
	}
	s.a.Forward(z, make([]float64, len(z)), gap, s.x.Variance)
	var misfit float64
	for a, noise := range s.noise {
		if noise <= math.MaxFloat64 {
			misfit += num.Abs2(num.Scale(noise, s.y.G[a])+z[a]) / max(noise, 1e-12*s.y.MeanPower())
		}
	}
	rows := s.y.Data.Rows
	return misfit > max(1, chiSquare)*(rows+4*math.Sqrt(s.x.SigmaScale*rows))
}

// takeGaussianMean puts that in place of x̂, and adds the move to the variances.
func (s *fullState) takeGaussianMean() {
	for i, old := range s.x.Mean {
		s.x.Mean[i] = s.gaussianMean(i)
		s.x.Variance[i] += num.Abs2(s.x.Mean[i] - old)
	}
}

// disagreement is the Kullback-Leibler divergence of an entry's posterior from its Gaussian
// one, which is 0 at a fixed point. Neither counts as narrower than the noise would leave
// the entry if all others were known.
func (s *fullState) disagreement(i int) float64 {
	least := max(s.y.Noise+s.y.MeanNoise, s.y.MeanFloor) / s.columnNorms[i]
	d, sigma := s.siteVariance[i], s.x.CavityVariance[i]/s.x.SigmaScale
	gaussian, own := d*(sigma/(d+sigma))+least, s.x.Variance[i]+least
	return ((num.Abs2(s.gaussianMean(i)-s.x.Mean[i])+own)/gaussian - 1 - math.Log(own/gaussian)) / s.x.SigmaScale
}
