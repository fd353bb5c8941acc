package mimo

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/epkernel"
)

// Which rivals are tried. Leads are in nats.
const (
	rivalLead  = 10 // a level is tried unless the runs so far put it this far behind
	probeLead  = 6  // after those it may be probed, unless LMMSE puts it this far behind
	closeLead  = 6  // a probe that ends this near the best shows that the runs were missing something
	fewProbes  = 2  // so many probes in a row that do not end near it end the search
	manyProbes = 6  // or so many, once one has
)

// What is done while the margin is under so many nats.
const (
	longRunMargin = 4    // branches get as many sweeps as the first run, and not half
	probeMargin   = 2    // probes go on
	missedMargin  = -2.5 // the decisions stand for only a share of the posterior
	uselessMargin = -5   // if it is so even at the true decision's mean cost, which is 0, there are no branches
)

// lostShare is the least that the decisions do not stand for at missedMargin. Above that
// margin the share falls off exponentially if the first run was lost, and otherwise is 0.
const lostShare = 0.02

// search is EP with branching, for one vector at a time. EP alone can settle on a wrong
// decision and be sure of it. So it is run again with one part clamped to a rival level,
// and each run is weighed by the exact score of its decision, log p(y, x).
//
// A table has a number for each level of each part, and a rival is a place in one.
type search struct {
	channel
	run
	levels   []float64
	branches int
	uniform  float64 // log p(x), where there is no prior

	index    int       // of the vector
	hasPrior bool      // else all levels are alike
	prior    []float64 // these are tables
	linear   []float64 // LMMSE's logits, without the prior
	first    []float64 // the first run's
	latest   []float64 // the latest run's
	logits   []float64 // the most, over the runs, of a logit plus its run's score
	tried    []bool
	closed   []bool // tried, or in the best decision

	decision, best []int   // the latest run's levels, and those with the top score
	top, bestCost  float64 // that score, and what the channel takes from it
	x              []complex128

	runs, clamped int  // how many have ended, and the rival that this one tries
	probing       bool // LMMSE chose it
	lost          bool // the first run was
	probes        int  // that may yet be made in vain
}

func newSearch(c channel, levels []float64, branches int, batch *epkernel.Batch, lane int) search {
	parts := 2 * c.n
	table := func() []float64 { return make([]float64, parts*len(levels)) }
	return search{
		channel: c, run: run{batch: batch, lane: lane, column: make([]float64, parts)}, levels: levels, branches: branches,
		uniform: -float64(parts) * math.Log(float64(len(levels))),
		prior:   table(), linear: table(), first: table(), latest: table(), logits: table(),
		tried: make([]bool, parts*len(levels)), closed: make([]bool, parts*len(levels)),
		decision: make([]int, parts), best: make([]int, parts), x: make([]complex128, c.n),
	}
}

func (s *search) part(table []float64, i int) []float64 {
	return table[i*len(s.levels):][:len(s.levels)]
}

// begin takes in a vector, and leaves LMMSE's answer in s.logits.
func (s *search) begin(index int, v *Vector) error {
	if err := s.set(v); err != nil {
		return err
	}
	if floats.HasNaN(v.Prior) {
		return ErrNotFinite
	}
	clear(s.prior)
	clear(s.tried)
	for i, mean := range buffer.Words(s.mean) {
		over := 1 / s.covariance[epkernel.Place(i, i)]
		s.tilt(s.linear, i, max(over-startPrecision, 0), mean*over)
	}
	copy(s.prior, v.Prior)
	for k, logit := range s.prior {
		s.batch.Prior[k][s.lane], s.logits[k] = logit, s.linear[k]+logit
	}
	s.index, s.hasPrior, s.runs, s.probes, s.probing = index, floats.Min(s.prior) < floats.Max(s.prior), 0, fewProbes, false
	s.start(&s.channel, s.hasPrior)
	return nil
}

// tilt sets part i of a table to the logits of the prior times exp(hx − px²/2), the likeliest being 0.
func (s *search) tilt(table []float64, i int, p, h float64) (likeliest int) {
	logits, prior, top := s.part(table, i), s.part(s.prior, i), math.Inf(-1)
	for k, level := range s.levels {
		if logits[k] = level*(h-p/2*level) + prior[k]; logits[k] > top {
			top, likeliest = logits[k], k
		}
	}
	for k := range logits {
		logits[k] -= top
	}
	return likeliest
}

// advance follows a sweep, and reports whether the vector needs another. If not, s.logits is its answer.
func (s *search) advance() bool {
	if s.goesOn(s.levels[1] - s.levels[0]) {
		return true
	}
	s.merge(s.score())
	if s.branches == 0 || s.runs == 0 && s.margin()+s.bestCost < uselessMargin {
		return false
	}
	if s.runs++; s.runs > s.branches || !s.chooseRival() {
		s.allowForMisses()
		return false
	}
	sweeps := longRun / 2
	if s.margin() < longRunMargin {
		sweeps = longRun
	}
	s.tried[s.clamped], s.closed[s.clamped] = true, true
	s.startClamped(&s.channel, s.clamped/len(s.levels), s.levels[s.clamped%len(s.levels)], sweeps)
	return true
}

// score reads the run that has ended.
func (s *search) score() (score, cost float64) {
	x, side := buffer.Words(s.x), len(s.levels)
	for i := range x {
		p, h := s.cavity(i)
		s.decision[i] = s.tilt(s.latest, i, p, h)
	}
	if s.runs > 0 {
		i := s.clamped / side
		floats.AddConst(math.Inf(-1), s.part(s.latest, i))
		s.latest[s.clamped], s.decision[i] = 0, s.clamped%side
	}
	for i, k := range s.decision {
		x[i], score = s.levels[k], score+s.prior[i*side+k]
	}
	cost = s.cost(s.x)
	return score - cost, cost
}

func (s *search) merge(score, cost float64) {
	for k, logit := range s.latest {
		if s.runs == 0 || logit+score > s.logits[k] {
			s.logits[k] = logit + score
		}
	}
	if s.runs == 0 {
		copy(s.first, s.latest)
		s.lost = s.unsettled(s.levels[1]-s.levels[0]) > lostVariance
	}
	if s.probing {
		if s.probes--; score > s.top-closeLead {
			s.probes = manyProbes
		}
	}
	if s.runs == 0 || score > s.top {
		s.top, s.bestCost = score, cost
		copy(s.best, s.decision)
		copy(s.closed, s.tried)
		for i, k := range s.best {
			s.closed[i*len(s.levels)+k] = true
		}
	}
}

// chooseRival takes the likeliest untried level. Once none is near, it probes those that
// LMMSE finds likely: where columns of H are nearly dependent, a run may be sure of one
// decision and blind to another that fits as well.
func (s *search) chooseRival() bool {
	s.clamped = s.likeliest(s.logits, s.top-rivalLead)
	if s.probing = s.clamped < 0; s.probing && (s.probes > 0 || s.margin() < probeMargin) {
		s.clamped = s.likeliest(s.linear, -probeLead)
	}
	return s.clamped >= 0
}

// likeliest returns the untried rival that is furthest above a floor, or −1.
func (s *search) likeliest(table []float64, floor float64) int {
	rival := -1
	for k, logit := range table {
		if logit > floor && !s.closed[k] {
			rival, floor = k, logit
		}
	}
	return rival
}

// margin is the log of the best decision's p(y, x) over the p(y) of a Gaussian x, which is about
// what all unrelated decisions add up to. So it is low if many fit, or if the true one was missed.
// A prior that was given can only raise it.
func (s *search) margin() float64 {
	if s.hasPrior {
		return s.logDet + max(s.uniform-s.bestCost, s.top)
	}
	return s.logDet + s.uniform - s.bestCost
}

// allowForMisses gives the share of the posterior that the decisions do not account for to
// the first run, which is seldom sure of itself then.
func (s *search) allowForMisses() {
	excess := s.margin() - missedMargin
	if excess >= 0 && !s.lost {
		return
	}
	found, missed := min(excess, 0), math.Log(lostShare)-max(excess, 0)
	if excess < 0 {
		missed = math.Log(lostShare - math.Expm1(excess))
	}
	for i := range s.best {
		logits, first := s.part(s.logits, i), s.part(s.first, i)
		floats.AddConst(-s.top, logits)
		a, b := found-floats.LogSumExp(logits), missed-floats.LogSumExp(first)
		for k := range logits {
			logits[k] = floats.LogSumExp([]float64{a + logits[k], b + first[k]})
		}
	}
}
