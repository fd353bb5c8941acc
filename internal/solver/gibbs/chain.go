package gibbs

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

const (
	// leastRidge, as a share of G_ii, keeps G_SS + D positive beyond rounding.
	leastRidge = 1e-13

	// The rates at which the variances are drawn afresh or, if they are given, rounding is
	// cleared. Either takes as long as |S| steps, of which there are about |S| in unit time.
	learningRate = 0.25
	refreshRate  = 0.02

	// exploration is shared among all entries, as a rate of moves beside their chance of not being zero.
	exploration = 5

	// Rates are scaled down to keep their logs below this.
	mostLogRate = 500
)

// state is an assignment of components to the entries, with all that follows from it.
type state struct {
	fit
	component []int32
	counts    []int // of each component

	cumulative []float64 // of the entries' rates
	odds       []float64 // see [slab.rates]
	total      float64   // with the rate of a redraw
	stay       float64   // the mean time until the next move
	weight     float64   // time spent here that is not yet in the moments
}

func newState(n, components int) *state {
	return &state{
		fit: fit{s: make([]float64, n), q: make([]complex128, n)}, component: make([]int32, n), counts: make([]int, components),
		cumulative: make([]float64, n), odds: make([]float64, n),
	}
}

func (s *state) assign(i int, component int32) {
	s.counts[s.component[i]]--
	s.counts[component]++
	s.component[i] = component
}

// conditionals are each entry's probabilities π of the components, given those of the
// other entries. An entry moves from c to c′ of K at the rate
//
//	(1 − π_zero + 5/N) (π_c + π_c′) / (2 (K − 1) π_c),
//
// which satisfies detailed balance. So an entry leaves even a component that is certain,
// and whichever entry best makes up for that moves at once.
type conditionals interface {
	// rates sets s.cumulative, divided by e^shift.
	rates(s *state) (shift float64)
	destination(s *state, i int) int32
	moments(s *state, to *moments) // sets the mean, variance and activity
}

// chain is a process in continuous time, whose states count for as long as it stays in them.
type chain struct {
	*target
	factor
	conditionals conditionals
	rng          *rand.Rand

	noise, slabScale float64 // σ², and the factor on the components' variances

	now, before *state
	moved       int // the entry in which those differ, if the move can be undone, or −1

	replicas []*chain // the noisiest first

	older, recent moments // the estimate is of both
	steps         int
	age           int     // rounds since it started
	one           moments // of the state that is being recorded
}

func newChain(g *Gram, t *target, seed, number uint64) *chain {
	n := len(t.b)
	c := &chain{
		target: t, factor: factor{gram: g, row: g.newVector()}, rng: rand.New(rand.NewPCG(seed, number)),
		now: newState(n, len(t.components)), before: newState(n, len(t.components)),
		older: newMoments(n), recent: newMoments(n), one: newMoments(n),
	}
	if c.conditionals = (&mixture{chain: c}); t.isSlab() {
		c.conditionals = slab{c}
	}
	return c
}

// ridge is D_ii under a Gaussian component.
func (c *chain) ridge(i int, component int32) float64 {
	return max(c.noise/(c.slabScale*c.components[component].Var), leastRidge*c.diagonal[i])
}

func (c *chain) rebuild(redraw bool) {
	c.refit(redraw)
	c.evaluate()
}

// refit finds the fit and the factor afresh, and if asked first draws the variances that are unknown.
func (c *chain) refit(redraw bool) {
	s := c.now
	c.reset()
	copy(s.s, c.diagonal)
	copy(s.q, c.b)
	s.rest, s.logDet, c.moved = c.power, 0, -1
	for i, k := range s.component {
		if mean := c.components[k].Mean; mean != 0 {
			c.shift(&s.fit, i, mean)
		}
	}
	if redraw && (c.LearnsNoise || c.LearnsVariance) {
		c.redraw()
	}
	for i, k := range s.component {
		if c.components[k].Var > 0 {
			c.add(&s.fit, i, c.ridge(i, k))
			c.commit()
		}
	}
}

func (c *chain) evaluate() {
	s, redraw := c.now, refreshRate
	if c.LearnsNoise || c.LearnsVariance {
		redraw = learningRate
	} else if c.replicas != nil {
		redraw = exchangeRate
	}
	scale := math.Exp(-c.conditionals.rates(s))
	s.total = s.cumulative[len(s.s)-1] + redraw*scale
	s.stay = scale / s.total
}

// step makes one move.
func (c *chain) step() {
	s := c.now
	s.weight, c.steps = s.weight+s.stay, c.steps+1
	if i := sort.SearchFloat64s(s.cumulative, (1-c.rng.Float64())*s.total); i < len(s.s) {
		c.move(i, c.conditionals.destination(s, i))
		return
	}
	if c.settle(); c.LearnsNoise || len(c.components) > 1 {
		c.exchange()
		c.rebuild(true)
	}
}

func (c *chain) move(i int, component int32) {
	if i == c.moved && component == c.before.component[i] {
		c.now, c.before, c.moved, c.pending = c.before, c.now, -1, -1
		return
	}
	c.commit()
	c.record(c.before)
	old, s := c.now, c.before
	c.now, c.before, c.moved = s, old, i
	s.fit = fit{append(s.s[:0], old.s...), append(s.q[:0], old.q...), old.rest, old.logDet}
	copy(s.component, old.component)
	copy(s.counts, old.counts)
	s.assign(i, component)

	from, to := c.components[old.component[i]], c.components[component]
	if from.Var > 0 {
		if c.remove(&s.fit, i, c.ridge(i, old.component[i])); to.Var > 0 || to.Mean != from.Mean {
			c.commit()
			c.moved = -1
		}
	}
	if to.Mean != from.Mean {
		c.shift(&s.fit, i, to.Mean-from.Mean)
	}
	if to.Var > 0 {
		c.add(&s.fit, i, c.ridge(i, component))
	}
	c.evaluate()
}

// settle brings the factor and the moments up to date.
func (c *chain) settle() {
	c.commit()
	c.record(c.before)
	c.record(c.now)
	c.moved = -1
}

// record moves a state's weight into the moments. Half of all states are left at once, and add nothing.
func (c *chain) record(s *state) {
	if s.weight > 1e-9*c.recent.weight {
		c.conditionals.moments(s, &c.one)
		for i, k := range s.component {
			if c.one.whole[i] = c.components[k].Mean; c.components[k].Var > 0 {
				c.one.whole[i] -= s.q[i]
			}
		}
		c.one.weight, c.one.figures = s.weight, c.figures(s)
		c.recent.add(c.one)
	}
	s.weight = 0
}

// pick draws an index in proportion to the weights.
func pick(rng *rand.Rand, weights []float64) int32 {
	var total float64
	for _, w := range weights {
		total += w
	}
	left := (1 - rng.Float64()) * total
	for k, w := range weights {
		if left -= w; left <= 0 {
			return int32(k)
		}
	}
	return int32(slices.Index(weights, slices.Max(weights)))
}
