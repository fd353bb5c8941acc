package gibbs

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

// mixture is the conditionals of any points and Gaussians. If the other entries leave
// this one the likelihood exp(−k(s|x|² − 2 Re x*q)/σ²), a component has
//
//	π ∝ w · (D/p)^k · exp(k(2 Re μ*q − s|μ|² + |q − sμ|²/p)/σ²),   p = s + D,
//
// the mean μ + (q − sμ)/p and the variance σ²/p. A point has an infinite D.
type mixture struct {
	*chain

	// Of each component, for the entry that was last weighed.
	chances, variances []float64
	means              []complex128
}

// weigh returns the log of π for the entry's own component, which may be too small for π itself.
func (c *mixture) weigh(st *state, i int) float64 {
	own := st.component[i]
	s, q := max(st.s[i], 0), st.q[i]
	if c.components[own].Var > 0 {
		ridge := c.ridge(i, own)
		p := c.precision(st, i, ridge)
		s, q = p-ridge, num.Scale(-p, q)
	}
	c.chances, c.means, c.variances = c.chances[:0], c.means[:0], c.variances[:0]
	for k, part := range c.components {
		delta := part.Mean - c.components[own].Mean // q is relative to the entry's own mean
		gain, log, mean, variance := 2*real(conj(delta)*q)-s*num.Abs2(delta), c.logWeights[k], part.Mean, 0.0
		if part.Var > 0 {
			ridge, left := c.ridge(i, int32(k)), q-num.Scale(s, delta)
			p := s + ridge
			gain, log, mean, variance = gain+num.Abs2(left)/p, log+c.k*math.Log(ridge/p), mean+num.Scale(1/p, left), c.noise/p
		}
		c.chances, c.means, c.variances = append(c.chances, log+c.k*gain/c.noise), append(c.means, mean), append(c.variances, variance)
	}
	top, log, total := slices.Max(c.chances), c.chances[own], 0.0
	for k, v := range c.chances {
		c.chances[k] = num.Decay(top - v)
		total += c.chances[k]
	}
	for k := range c.chances {
		c.chances[k] /= total
	}
	c.work += float64(componentWork * len(c.chances))
	return log - top - math.Log(total)
}

func (c *mixture) rates(s *state) (shift float64) {
	others := float64(len(c.components) - 1)
	for i, own := range s.component {
		s.cumulative[i] = -c.weigh(s, i)
		shift = max(shift, s.cumulative[i]-mostLogRate)
		interest := 1 + exploration/float64(len(s.s))
		if c.spike >= 0 {
			interest -= c.chances[c.spike]
		}
		if s.odds[i] = 0; others > 0 {
			s.odds[i] = interest * (1 + (others-1)*c.chances[own]) / (2 * others)
		}
	}
	var sum float64
	for i, e := range s.cumulative {
		sum += s.odds[i] * num.Decay(shift-e)
		s.cumulative[i] = sum
	}
	return shift
}

func (c *mixture) destination(s *state, i int) int32 {
	c.weigh(s, i)
	own := c.chances[s.component[i]]
	for k := range c.chances {
		c.chances[k] += own
	}
	c.chances[s.component[i]] = 0
	return pick(c.rng, c.chances)
}

func (c *mixture) moments(s *state, to *moments) {
	mean, variance := to.mean, to.variance
	for i := range mean {
		c.weigh(s, i)
		if mean[i], variance[i], to.activity[i] = 0, 0, 1; c.spike >= 0 {
			to.activity[i] -= c.chances[c.spike]
		}
		for k, chance := range c.chances {
			mean[i] += num.Scale(chance, c.means[k])
		}
		for k, chance := range c.chances {
			variance[i] += chance * (c.variances[k] + num.Abs2(c.means[k]-mean[i]))
		}
	}
}
