package gibbs

import (
	"math"

	"gonum.org/v1/gonum/floats"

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
	exponents, odds, component := s.cumulative[:n], s.odds[:n], s.component[:n]
	common, rest := c.commonRidge(), c.residual(&s.fit)
	s.gains(common, c.diagonal, c.k < 1)
	enter, stay, km := c.priorOdds(s.counts[1]), c.priorOdds(s.counts[1]-1), c.k*c.count
	if c.integratesNoise() {
		shift = logRatios(exponents, km, 1/rest, c.count*c.leastNoise/rest)
	} else {
		floats.Scale(c.k/c.noise, exponents)
		shift = floats.Max(exponents)
	}
	for i, k := range component {
		if k != 0 {
			ridge := c.ridge(i, k)
			p := c.precision(s, i, ridge)
			gain := p * num.Abs2(s.q[i])
			if exponents[i] = -c.k * gain / c.noise; c.integratesNoise() {
				exponents[i] = -km * math.Log1p(gain/rest)
			}
			if odds[i] = p / ridge; c.k < 1 {
				odds[i] = math.Sqrt(odds[i])
			}
			odds[i] /= stay * enter
		}
	}
	c.work += float64(entryWork * n)
	shift = max(shift-mostLogRate, 0)
	s.accumulate(enter, shift)
	return shift
}

func (c slab) commonRidge() float64 { return c.noise / (c.slabScale * c.components[1].Var) }

// The loops over all entries are kept short and apart, so that their values stay in registers.

// gains sets s.cumulative to the gain of each entry off the support, and s.odds to (D_ii/p)^k.
func (s *state) gains(common float64, diagonal []float64, isReal bool) {
	n := len(s.s)
	gains, shares, q := s.cumulative[:n], s.odds[:n], s.q[:n]
	for i, power := range diagonal[:n] {
		ridge := common
		if least := leastRidge * power; least > ridge {
			ridge = least
		}
		inverse := 1 / (math.Abs(s.s[i]) + ridge)
		gains[i], shares[i] = num.Abs2(q[i])*inverse, ridge*inverse
	}
	if isReal {
		for i, share := range shares {
			shares[i] = math.Sqrt(share)
		}
	}
	for i, k := range s.component[:n] {
		if k != 0 {
			gains[i] = 0
		}
	}
}

// logRatios turns each gain into −km·log(1 − gain·perRest), and returns the largest.
func logRatios(gains []float64, km, perRest, leastLeft float64) (largest float64) {
	const small = 1.0 / 16
	for i, gain := range gains {
		t := gain * perRest
		if t2 := t * t; t < small {
			gains[i] = km * t * (1 + 0.5*t + t2*(1.0/3+0.25*t+t2*(0.2+t*(1.0/6))))
		} else {
			gains[i] = -km * math.Log(max(1-t, leastLeft))
		}
		if gains[i] > largest {
			largest = gains[i]
		}
	}
	return largest
}

// accumulate turns the exponents in s.cumulative and the factors in s.odds into rates and odds.
func (s *state) accumulate(factor, shift float64) {
	n := len(s.s)
	exponents, odds, component := s.cumulative[:n], s.odds[:n], s.component[:n]
	for i, e := range exponents {
		odds[i] *= factor * num.Decay(shift-e)
	}
	var sum float64
	one, floor := math.Exp(-shift), exploration/float64(n)
	for i, o := range odds {
		lead := o
		if component[i] != 0 {
			lead = one
		}
		sum += 0.5 * (lead + floor*(one+o))
		exponents[i] = sum
	}
}

func (slab) destination(s *state, i int) int32 { return 1 - s.component[i] }

func (c slab) moments(s *state, to *moments) {
	mean, variance := to.mean, to.variance
	common, rest, diagonal := c.commonRidge(), c.residual(&s.fit), c.diagonal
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
