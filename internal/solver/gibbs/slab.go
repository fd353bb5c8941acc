package gibbs

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// slab is the conditionals of a spike, component 0, beside a Gaussian of mean zero. With
// p = s_i + D_ii and the gain |q_i|²/p that an entry brings to the fit, its odds are
//
//	ρ/(1−ρ) · (D_ii/p)^k · exp(k·gain/σ²).
//
// A ρ that is learned is integrated out. So is σ² if τ is learned too, at a fixed τ/σ²:
// the last factor is then (1 − gain/rest)^−kM.
type slab struct{ *chain }

// priorOdds is for an entry beside so many others that are not zero.
func (c slab) priorOdds(others int) float64 {
	if c.LearnsShare {
		return float64(others+1) / float64(max(len(c.b)-others, 1))
	}
	return c.components[1].Weight / c.components[0].Weight
}

// precision is p for an entry on the support.
func (c *chain) precision(s *state, i int, ridge float64) float64 {
	return max(1/max(-s.s[i], 1/(c.diagonal[i]+ridge)), ridge)
}

// rates leaves in s.odds those of the component that each entry does not have.
func (c slab) rates(s *state) (shift float64) {
	n := len(s.s)
	exponents, odds, q, component, diagonal := s.cumulative[:n], s.odds[:n], s.q[:n], s.component[:n], c.diagonal[:n]
	common, enter, stay := c.noise/(c.slabScale*c.components[1].Var), c.priorOdds(s.counts[1]), c.priorOdds(s.counts[1]-1)
	integrated, isReal, km := c.integratesNoise(), c.k < 1, c.k*c.count
	perRest, perNoise, leastLeft := 1/c.residual(&s.fit), c.k/c.noise, c.count*c.leastNoise/c.residual(&s.fit)
	for i, si := range s.s {
		ridge := common
		if least := leastRidge * diagonal[i]; least > ridge {
			ridge = least
		}
		if component[i] != 0 {
			p := c.precision(s, i, ridge)
			gain := p * num.Abs2(q[i])
			if exponents[i] = -gain * perNoise; integrated {
				exponents[i] = -km * math.Log1p(gain*perRest)
			}
			if odds[i] = p / ridge; isReal {
				odds[i] = math.Sqrt(odds[i])
			}
			odds[i] /= stay
			continue
		}
		if si < 0 {
			si = 0
		}
		inverse := 1 / (si + ridge)
		gain, share := num.Abs2(q[i])*inverse, ridge*inverse
		e := gain * perNoise
		if t := gain * perRest; integrated && t < 1.0/16 {
			t2 := t * t
			e = km * t * (1 + t/2 + t2*(1.0/3+t/4+t2*(0.2+t*(1.0/6)))) // −log(1 − t)
		} else if integrated {
			e = -km * math.Log(max(1-t, leastLeft))
		}
		if isReal {
			share = math.Sqrt(share)
		}
		if exponents[i], odds[i] = e, enter*share; e-mostLogRate > shift {
			shift = e - mostLogRate
		}
	}
	var sum float64
	one, floor := math.Exp(-shift), exploration/float64(n)
	for i, e := range exponents {
		o := odds[i] * num.Decay(shift-e)
		lead := o
		if component[i] != 0 {
			lead = one
		}
		sum += (lead + floor*(one+o)) / 2
		odds[i], exponents[i] = o, sum
	}
	c.work += float64(entryWork * n)
	return shift
}

func (slab) destination(s *state, i int) int32 { return 1 - s.component[i] }

func (c slab) moments(s *state, to *moments) {
	mean, variance := to.mean, to.variance
	common, rest, diagonal := c.noise/(c.slabScale*c.components[1].Var), c.residual(&s.fit), c.diagonal
	integrated, perRow := c.integratesNoise(), 1/c.freedom()
	for i, odds := range s.odds {
		ridge, noise := common, c.noise
		if least := leastRidge * diagonal[i]; least > ridge {
			ridge = least
		}
		var m complex128
		var inverse, gain float64
		on := 1 / (1 + odds)
		off := odds * on
		if s.component[i] != 0 {
			m, inverse = -s.q[i], 1/c.precision(s, i, ridge)
		} else {
			inverse = 1 / (math.Abs(s.s[i]) + ridge)
			m, gain, on, off = num.Scale(inverse, s.q[i]), inverse*num.Abs2(s.q[i]), off, on
		}
		if integrated {
			noise = math.Abs(rest-gain) * perRow
		}
		mean[i], variance[i], to.activity[i] = num.Scale(on, m), on*(noise*inverse+off*num.Abs2(m)), on
	}
	c.work += float64(entryWork * len(mean))
}
