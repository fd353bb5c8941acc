package framework

import "github.com/cbamp/cbamp/internal/base/num"

// On dependent columns, full EP and the learning of the prior can drive each other without
// limit. A site whose ν is just under its Σ is very wide and far off. It puts the cavities of
// like columns far off too, from which the prior learns a wider slab, and so on. So a run that
// learns its prior bounds both.
const (
	// widestLearnedSite bounds d, as a multiple of the entry's power or of a typical large entry's.
	widestLearnedSite = 2

	// mostLearnedPower bounds the prior's, as a multiple of what y implies or the Gaussian posterior's mean has.
	mostLearnedPower = 3

	// A site that has been refused and taken again so often is going in circles, and stays as it is.
	mostRefusals = 8
)

// refusals counts the spells in which a site was kept.
type refusals struct {
	count int
	now   bool
}

// siteBound is the prior's mean, and the power about it of a typical large entry.
type siteBound struct {
	centre complex128
	power  float64
}

func (s *fullState) siteBound() (b siteBound) {
	b.centre, _ = s.x.Prior.Prior().Moments()
	var total float64
	for i := range s.siteMean {
		if power := num.Abs2(s.gaussianMean(i) - b.centre); power > 0 {
			total += power
			b.power += power / total * (power - b.power)
		}
	}
	b.power = max(b.power, s.x.Prior.Variance)
	return b
}

// boundSite is given a site's update, and returns the one to take, if any.
func (s *fullState) boundSite(i int, r complex128, d float64, gaussian bool, b siteBound) (_ complex128, _ float64, take bool) {
	limit, past := widestLearnedSite*max(num.Abs2(s.x.Mean[i]-b.centre)+s.x.Variance[i], b.power), &s.refusals[i]
	if take = gaussian; take && d > limit {
		// A site that is still narrow must open, or an entry that has come clear of zero would be held there.
		r, d, take = b.centre, limit, s.siteVariance[i] < limit/4
	}
	if !take && !past.now {
		past.count++
	}
	past.now = !take
	return r, d, take && past.count < mostRefusals
}

// denoiseAndLearn takes back a step of learning that raises the prior's power beyond its bound.
func (s *fullState) denoiseAndLearn() error {
	prior := s.x.Prior
	unlearn, last := prior.Mark(), prior.Power
	if err := s.x.Denoise(); err != nil || prior.Power <= last {
		return err
	}
	var power float64
	for i := range s.siteMean {
		power += num.Abs2(s.gaussianMean(i)) / float64(len(s.siteMean))
	}
	if prior.Power > mostLearnedPower*max(power, s.y.Data.Y/s.y.Data.A) {
		unlearn()
	}
	return nil
}
