package gibbs

import "math"

// Few exact measurements leave modes that differ in several entries at once, between which
// no single move leads. A small problem can afford replicas of each chain under more and
// more noise, which pass states down to it. That is parallel tempering.
const (
	mostTempered = 32 // unknowns
	mostReplicas = 10

	exchangeRate = 1
	exchangeTime = 0.5 // for which the replicas run between exchanges
)

// addReplicas spaces their noise evenly in the log, up to the power of y.
func (c *chain) addReplicas() {
	if len(c.b) > mostTempered || c.LearnsNoise || c.LearnsVariance || len(c.components) == 1 {
		return
	}
	span := math.Log(c.power / c.count / c.givenNoise)
	count := math.Ceil(min(span*math.Sqrt(c.k*c.count)/2, mostReplicas))
	for level := count; level >= 1; level-- {
		r := newChain(c.gram, c.target, c.rng.Uint64(), 0)
		r.noise, r.slabScale, r.recent.weight = c.givenNoise*math.Exp(span*level/count), 1, math.Inf(1) // so it records nothing
		r.scatter()
		r.rebuild(false)
		c.replicas = append(c.replicas, r)
	}
}

// exchange lets the replicas run, and then offers each one's state to the next, from the noisiest down.
func (c *chain) exchange() {
	for _, r := range c.replicas {
		for left := exchangeTime - r.rng.ExpFloat64()*r.now.stay; left > 0; left -= r.rng.ExpFloat64() * r.now.stay {
			r.step()
		}
	}
	for level, r := range c.replicas {
		next := c
		if level+1 < len(c.replicas) {
			next = c.replicas[level+1]
		}
		swap := func() float64 {
			r.now.component, next.now.component = next.now.component, r.now.component
			r.now.counts, next.now.counts = next.now.counts, r.now.counts
			r.refit(false)
			next.refit(false)
			return r.logLikelihood(&r.now.fit) + next.logLikelihood(&next.now.fit)
		}
		if before := r.logLikelihood(&r.now.fit) + next.logLikelihood(&next.now.fit); swap() < before-c.rng.ExpFloat64() {
			swap()
		}
		r.evaluate()
		c.work, r.work = c.work+r.work, 0
	}
}
