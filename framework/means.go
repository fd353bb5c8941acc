package framework

import (
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	// meanEvidence is how many standard errors an estimate must lie from what the default prior gives.
	meanEvidence = 3

	// A mean with this share of x's power is tried even where the default prior does well.
	dominantMean = 0.25

	// meansGain is the share of the prediction error that learned means may leave, to be kept.
	meansGain = 0.9
)

// tryMeans solves again with a mixture that learns its means, if no prior was named and the
// estimate belies the default's mean of zero. The better predictor of the measurements is kept.
func (s *search) tryMeans() {
	if !s.model.learning.grows || !s.best.finished() {
		return
	}
	m, isReal := s.model, capability.IsReal(s.model.prior)
	parts, why := m.meansCalledFor(s.best, isReal)
	if parts == 0 {
		return
	}
	var err error
	m.learning.grows, m.replaced = false, nil
	if m.prior, err = denoisers.Parse(fmt.Sprintf("gaussian-mixture:parts=%d,means=learn,real=%t", parts, isReal)); err != nil || m.guess(m.learning.noise) != nil {
		return
	}
	other := *s
	other.model, other.best = m, attempt{}
	other.solve()
	switch next := other.best; {
	case s.ctx.Err() != nil:
		s.best = next
	case next.finished() && next.diagnostics.unexplained < meansGain*s.best.diagnostics.unexplained:
		next.result.Reason += "; " + why + ", so the prior's means were learned"
		s.best = next
	}
}

// meansCalledFor returns how many parts with means of their own an estimate suggests, and why.
// Under a mixture of zero-mean Gaussians its entries would have random signs or phases,
// and a kurtosis of at least a Gaussian's.
func (m model) meansCalledFor(a attempt, isReal bool) (parts int, why string) {
	x, poor := a.result.Mean, a.diagnostics.uncertain > 0.01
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
	if ifSubsampled := offset > limit*(n/a.diagnostics.rows); matters && ifSubsampled != offCentre && m.subsampled() {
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
