package plane

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/expression"
	"github.com/cbamp/cbamp/internal/density/quadrature"
)

const (
	// planeTolerance is the error that one square may bring to z, or to the variance.
	planeTolerance = 2e-5

	// planeCutoff is how far, in its logarithm, a square may lie below the total and still count.
	planeCutoff = 14

	// mostVisits bounds the work on one entry.
	mostVisits = 6000
)

// Posterior implements [density.Density].
func (p *Plane) Posterior(r complex128, sigma float64) density.Posterior {
	result, found := p.local(r, sigma)
	if !found {
		result = p.global(r, sigma)
	}
	result.Evidence = result.LogZ + num.Abs2(r)/sigma
	return result
}

// hermite holds two Gauss–Hermite rules, which check each other.
var hermite = func() (rules [2]struct{ s, w []float64 }) {
	for k := range rules {
		rules[k].s, rules[k].w = make([]float64, 4+k), make([]float64, 4+k)
		quad.Hermite{}.FixedLocations(rules[k].s, rules[k].w, math.Inf(-1), math.Inf(1))
	}
	return rules
}()

// local is the posterior where the density is smooth on the scale of the noise.
func (p *Plane) local(r complex128, sigma float64) (result density.Posterior, found bool) {
	if sigma > p.variance/100 {
		return result, false
	}
	x, y, width := real(r), imag(r), math.Sqrt(sigma)
	level, _ := p.at(x, y)
	logZ := level - p.logTotal + math.Log(sigma)

	// All the mass outside this square is too far away to count.
	near := expression.Region{X: x, Y: y, Half: width * math.Sqrt(20-min(logZ, 0))}
	if !(near.Half <= math.MaxFloat64) {
		return result, false
	}
	bounds := p.logp.Over(&near)
	if near.Rough || !(bounds.Hi-bounds.Lo < 30) {
		return result, false
	}
	var totals, variances [2]float64
	var means [2]complex128
	least, most := level, level
	for k, rule := range hermite {
		for i, u := range rule.s {
			for j, v := range rule.s {
				value, _ := p.at(x+width*u, y+width*v)
				least, most = min(least, value), max(most, value)
				w := rule.w[i] * rule.w[j] * num.Decay(level-value)
				totals[k], means[k], variances[k] = totals[k]+w, means[k]+complex(w*u, w*v), variances[k]+w*(u*u+v*v)
			}
		}
		means[k] = num.Scale(1/totals[k], means[k])
		variances[k] = variances[k]/totals[k] - num.Abs2(means[k])
	}
	miss := math.Abs(totals[0]/totals[1]-1) + math.Abs(variances[0]-variances[1]) + math.Sqrt(num.Abs2(means[0]-means[1]))
	found = miss < planeTolerance && bounds.Hi-most < 0.5+2*(most-least)
	return density.Posterior{Mean: r + num.Scale(width, means[1]), Variance: sigma * variances[1], LogZ: logZ + math.Log(totals[1])}, found
}

// planeSum integrates the posterior of one entry over the squares, the weightiest first.
// The likelihood is a product of a factor in Re x and one in Im x, so a square with n²
// nodes takes 2n exponentials.
type planeSum struct {
	*Plane
	x, y    float64 // R
	narrow  float64 // 1/√Σ
	pending queue
	sum     density.Blend // in the plane's unit
	level   float64       // the log of the unit of the sum's weights
	logSum  float64
}

var planeSums = sync.Pool{New: func() any { return new(planeSum) }}

func (p *Plane) global(r complex128, sigma float64) density.Posterior {
	// Past these bounds the squares resolve nothing more, and exponents would overflow.
	exact, reach := math.Sqrt(sigma), 1e40*p.unit
	width := min(max(exact, 1e-40*p.unit), 1e60*p.unit)
	if exact > width {
		r = num.Scale(width/exact*width/exact, r)
	}
	if size, direction := density.Polar(r, false); size > reach {
		r = num.Scale(reach, direction)
	}
	q := planeSums.Get().(*planeSum)
	defer planeSums.Put(q)
	*q = planeSum{Plane: p, x: real(r), y: imag(r), narrow: 1 / width, pending: q.pending[:0], level: math.Inf(-1), logSum: math.Inf(-1)}

	first := min(p.shellAround(max(math.Abs(q.x), math.Abs(q.y))+5*width), p.core)
	for _, s := range p.shells[first].inner {
		q.offer(s)
	}
	q.offerShells(first)
	for visits := 0; len(q.pending) > 0; visits++ {
		q.visit(q.pending.pop(), visits > mostVisits)
	}
	if !(q.sum.Total > 0) {
		return density.Posterior{Mean: p.mean, Variance: p.variance, LogZ: math.Inf(-1)}
	}
	shrink := min(exact/width, 1)
	return density.Posterior{
		Mean:     num.Scale(p.unit, q.sum.Mean),
		Variance: max(q.sum.Variance(), 0) * p.unit * p.unit * shrink * shrink,
		LogZ:     q.logSum - p.logTotal + 2*math.Log(shrink),
	}
}

// exponent is slope·u − (offset + half·u)²: along one axis of a square, the log of the
// likelihood with the slope of logp.
type exponent struct{ offset, half, slope float64 }

func (e exponent) at(u float64) float64 {
	t := e.offset + e.half*u
	return e.slope*u - t*t
}

func (e exponent) peak() float64 { return min(max((e.slope/(2*e.half)-e.offset)/e.half, -1), 1) }

// factors returns the exponential at the nodes over the greatest of them, and the log of that.
func (e exponent) factors(g *quadrature.Nodes) float64 {
	top, slope := math.Inf(-1), e.slope-2*e.offset*e.half
	for i, u := range &quadrature.Gauss.U {
		if g[i] = u * (slope - e.half*e.half*u); g[i] > top {
			top = g[i]
		}
	}
	for i := range g {
		g[i] = num.Decay(top - g[i])
	}
	return top - e.offset*e.offset
}

func (q *planeSum) exponents(s *square, sloped bool) (x, y exponent) {
	x, y = exponent{(s.X - q.x) * q.narrow, s.Half * q.narrow, 0}, exponent{(s.Y - q.y) * q.narrow, s.Half * q.narrow, 0}
	if sloped {
		x.slope, y.slope = s.du, s.dv
	}
	return x, y
}

func (q *planeSum) offer(s *square) {
	dx, dy := max(math.Abs(s.X-q.x)-s.Half, 0)*q.narrow, max(math.Abs(s.Y-q.y)-s.Half, 0)*q.narrow
	bound := s.logMass - dx*dx - dy*dy
	if !s.joined && math.Abs(s.du)+math.Abs(s.dv) > 2 {
		x, y := q.exponents(s, true)
		bound = min(bound, s.ceiling+2*math.Log(2*s.Half)+x.at(x.peak())+y.at(y.peak()))
	}
	if c := (queued{bound, s, 0}); !q.negligible(c) {
		q.pending.push(c)
	}
}

// offerShells offers shell k and all that lies outside it.
func (q *planeSum) offerShells(k int) {
	if k < len(q.shells) {
		gap := max(2*q.shells[k].inner[0].Half-max(math.Abs(q.x), math.Abs(q.y)), 0) * q.narrow
		if c := (queued{q.shells[k].beyond - gap*gap, nil, k}); !q.negligible(c) {
			q.pending.push(c)
		}
	}
}

// leverage returns how many times more a square can change the variance of a sum than its total.
func (q *planeSum) leverage(s *square, sum *density.Blend) float64 {
	apart := 1 + num.Abs2(sum.Mean)
	if s != nil {
		apart = num.Abs2(num.Scale(1/q.unit, complex(s.X, s.Y))-sum.Mean) + 2*(s.Half/q.unit)*(s.Half/q.unit)
	}
	return 1 + min(apart*sum.Total/max(sum.Scatter, 1e-300), 1e100)
}

func (q *planeSum) negligible(c queued) bool {
	slack := q.logSum - c.bound - planeCutoff
	return !(c.bound > math.Inf(-1)) || slack > 0 && num.Decay(slack)*q.leverage(c.square, &q.sum) < 1
}

func (q *planeSum) visit(c queued, hurried bool) {
	switch s := c.square; {
	case q.negligible(c):
	case s == nil && !hurried:
		for _, s := range q.shells[c.shell].ring {
			q.offer(s)
		}
		q.offerShells(c.shell + 1)
	case s == nil:
	case hurried || s.indivisible():
		// The square stands for its likeliest point.
		x, y := q.exponents(s, !s.joined)
		width := min(s.Half, 1/q.narrow) / q.unit
		q.sum, q.level = q.with(s, c.bound, complex(x.peak(), y.peak()), width*width/2)
		q.logSum = q.level + math.Log(q.sum.Total)
	case !q.add(s, c.bound):
		for _, quarter := range q.quarters(s) {
			q.offer(quarter)
		}
	}
}

// with returns the sum with one more part, whose mean is in the square's own coordinates.
func (q *planeSum) with(s *square, logWeight float64, mean complex128, variance float64) (sum density.Blend, level float64) {
	sum, level = q.sum, max(q.level, logWeight)
	if shrink := num.Decay(level - q.level); shrink < 1 {
		sum.Total, sum.Scatter = shrink*sum.Total, shrink*sum.Scatter
	}
	if sum.Total == 0 {
		sum = density.Blend{}
	}
	sum.Add(num.Decay(level-logWeight), num.Scale(1/q.unit, complex(s.X, s.Y)+num.Scale(s.Half, mean)), variance)
	return sum, level
}

// add takes in a square by its rule, if the likelihood is smooth enough across it for what it weighs.
func (q *planeSum) add(s *square, bound float64) bool {
	smooth := !s.Rough && !s.joined
	x, y := q.exponents(s, smooth)
	if x.half > 2.7 || max(math.Abs(x.slope-2*x.offset*x.half), math.Abs(y.slope-2*y.offset*y.half)) > 30 {
		return false
	}
	var gx, gy quadrature.Nodes
	top := x.factors(&gx) + y.factors(&gy)
	tail := gx.Tail() + gy.Tail()

	// The error of an interpolant is a fraction of its tail; Gauss's rule has twice the order.
	miss := func(errorBound float64) float64 {
		if both := tail + errorBound; smooth {
			return both*both*both + errorBound*errorBound/10 + 1e-15
		}
		return tail/12 + errorBound + 1e-15
	}
	if miss(0)*num.Decay(max(q.logSum-bound, 0)) > planeTolerance {
		return false
	}
	rule := q.rule(s)
	if top += rule.logScale; math.IsInf(top, -1) {
		return s.Rough
	}
	total, mean, variance := rule.sums(&gx, &gy)
	sum, level := q.sum, q.level
	if size := s.Half / q.unit; total > 0 {
		sum, level = q.with(s, top+math.Log(total), mean, variance*size*size)
	}
	if !(miss(rule.errorBound)*num.Decay(max(level-top, -600))*q.leverage(s, &sum) < planeTolerance*sum.Total) {
		return false
	}
	q.sum, q.level, q.logSum = sum, level, level+math.Log(sum.Total)
	return true
}

// queued is a square, or else the shells from one on, with a bound on the log of what it can add.
type queued struct {
	bound  float64
	square *square
	shell  int
}

// queue is a heap with the greatest bound first. Unlike container/heap, it does not allocate for each item.
type queue []queued

func (q *queue) push(c queued) {
	*q = append(*q, c)
	h, k := *q, len(*q)-1
	for ; k > 0 && h[(k-1)/2].bound < c.bound; k = (k - 1) / 2 {
		h[k] = h[(k-1)/2]
	}
	h[k] = c
}

func (q *queue) pop() queued {
	h, n := *q, len(*q)-1
	first, last, k := h[0], h[n], 0
	for child := 1; child < n; k, child = child, 2*child+1 {
		if child+1 < n && h[child+1].bound > h[child].bound {
			child++
		}
		if h[child].bound <= last.bound {
			break
		}
		h[k] = h[child]
	}
	h[k], *q = last, h[:n]
	return first
}
