package gibbs

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// A chain starts with so many stages, over which a given noise falls from the power of y.
const warmingStages = 24

// scatter puts every entry in the prior's spike or, if it has none, in a component drawn from it.
func (c *chain) scatter() {
	s := c.now
	clear(s.component)
	clear(s.counts)
	s.counts[0] = len(s.component)
	weights := num.Map(c.logWeights, math.Exp)
	for i := range s.component {
		if c.spike >= 0 {
			s.assign(i, int32(c.spike))
		} else {
			s.assign(i, pick(c.rng, weights))
		}
	}
}

// start begins afresh.
func (c *chain) start(stopped func(*chain) bool) {
	c.scatter()
	c.replicas = nil
	hot := max(c.power/c.count, c.givenNoise)
	if c.noise, c.slabScale, c.age = hot, 1, 0; c.LearnsVariance {
		c.slabScale = firstRatio * hot
	}
	first := 1.0
	if len(c.components) == 1 && !c.LearnsNoise { // there is one state
		first, c.noise = warmingStages, c.givenNoise
	}
	for stage := first; stage <= warmingStages && (stage == first || !stopped(c)); stage++ {
		if !c.LearnsNoise {
			noise := hot * math.Pow(c.givenNoise/hot, min(stage/(warmingStages-2), 1))
			if c.noise = noise; c.LearnsVariance {
				c.slabScale = min(max(c.slabScale, noise), noise*c.mostRatio)
			}
		}
		c.rebuild(c.uncertain() > 0)
		c.older.reset()
		c.recent.reset()
		c.run(16+2*c.uncertain(), stopped)
	}
	if c.addReplicas(); c.replicas != nil {
		c.evaluate()
	}
}

// uncertain is the number of entries that are not zero, which sets how many steps renew the state.
func (c *chain) uncertain() int {
	if c.spike < 0 {
		return len(c.b)
	}
	return len(c.b) - c.now.counts[c.spike]
}

// run makes so many steps, unless it is stopped, and leaves moments of some weight.
func (c *chain) run(steps int, stopped func(*chain) bool) {
	if len(c.components) == 1 { // each step draws the noise, and takes as long as N others
		steps /= 64
	}
	for step := 0; step < steps && (step%16 != 1 || !stopped(c)); step++ {
		c.step()
	}
	if c.settle(); c.recent.weight == 0 {
		c.now.weight = math.SmallestNonzeroFloat64
		c.record(c.now)
	}
}
