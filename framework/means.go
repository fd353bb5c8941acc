package framework

import (
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// needsMeans reports an estimate that belies the default prior's mean of zero.
func (s *search) needsMeans() bool {
	if !s.model.Grows || !s.Best().finished() {
		return false
	}
	parts, _ := s.meansCalledFor()
	return parts > 0
}

// learnedMeans solves again with a mixture that learns its means. Any failure but a cancellation leaves the first answer.
func (s *search) learnedMeans() attempt {
	parts, why := s.meansCalledFor()
	prior, err := denoisers.Parse(fmt.Sprintf("gaussian-mixture:parts=%d,means=learn,real=%t", parts, capability.IsReal(s.model.Prior.Prior)))
	m := s.model
	if err == nil {
		m, err = m.WithPrior(prior)
	}
	if err == nil {
		if next := s.on(m, s.settings, s.starts).Best(); next.finished() && !next.setAside {
			next.result.Reason += "; " + why + ", so the prior's means were learned"
			return next
		} else if s.ctx.Err() != nil {
			return next
		}
	}
	return attempt{abandoned: true}
}

// meansCalledFor returns how many parts with means of their own the best estimate suggests, and why.
// Under a mixture of zero-mean Gaussians its entries would have random signs or phases,
// and a kurtosis of at least a Gaussian's.
func (s *search) meansCalledFor() (parts int, why string) {
	a, isReal := s.Best(), capability.IsReal(s.model.Prior.Prior)
	x, poor := a.result.Mean, a.Uncertain > poorEstimate
	var total complex128
	var power, fourth float64
	for _, z := range x {
		total, power = total+z, power+num.Abs2(z)
	}
	for _, z := range x {
		fourth += num.Abs2(z) / power * (num.Abs2(z) / power)
	}
	n, offset := float64(len(x)), num.Abs2(total)/power
	parts, gaussian, spread := 4, 2.0, 2.0 // a Gaussian's kurtosis, and √n times its standard error
	if isReal {
		parts, gaussian, spread = 2, 3, math.Sqrt(24)
	}
	// One row of a unitary transform may measure the sum of x, as frequency 0 does, and then holds
	// 1/rows of the estimate's power. Telling such an A takes a pass, so that is done only where it decides.
	const limit = meanEvidence * meanEvidence
	matters, offCentre := poor || offset > dominantMean*n, offset > limit
	if ifSubsampled := offset > limit*(n/a.Rows); matters && ifSubsampled != offCentre && s.subsampled() {
		offCentre = ifSubsampled
	}
	switch {
	case matters && offCentre:
		return 2, "x does not average to zero"
	case n*fourth < gaussian-meanEvidence*spread/math.Sqrt(n):
		return parts, "x keeps away from zero"
	}
	return 0, ""
}
