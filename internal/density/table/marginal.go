package table

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// marginal tabulates the density of Re x. Up to a constant it is the Abel transform
//
//	∫ from x to ∞ of p(s) s ds / √(s² − x²).
func (t *Table) marginal() (*Table, error) {
	if t.rest != nil {
		return t.rest.whole().marginal()
	}
	f := Fitter{Tolerance: 2e-8, OnLine: true, Logp: func(x float64) float64 {
		return t.root.abel(x/t.unit, math.Inf(-1))
	}}
	return OnOctaves(max(t.unit*innermost*2, density.LeastRadius), min(t.unit*t.root.hi, density.GreatestRadius), &f)
}

// abel adds the cell's share of the transform at x to a sum, both as logarithms.
func (c *cell) abel(x, logSum float64) float64 {
	switch gap := c.lo - x; {
	case c.hi <= x, gap > 0 && c.logMass-math.Log(gap*(c.lo+x))/2 < logSum-30:
		return logSum
	case c.hasRule() && gap > (c.hi-c.lo)/3:
		var sum float64
		rule := c.rule(false)
		for j, s := range rule.s {
			sum += rule.w[j] / math.Sqrt((s-x)*(s+x))
		}
		return num.LogAdd(logSum, c.logMass+math.Log(sum))
	case c.leaf == nil:
		return c.outer.abel(x, c.inner.abel(x, logSum))
	}
	p := *c.leaf
	if x > p.lo {
		kept := (p.hi - x) / (p.hi - p.lo)
		p.logp.Move(1-kept, kept)
		p.lo = x
	}
	tilt{}.windows(p, cutoff+4, maxHalvings, func(w window) {
		// With s = x + u² the pole is gone. Steps are taken from the span's start,
		// as the span can be far shorter than its distance from x.
		var sum float64
		for _, span := range w.spans() {
			start, length := w.refRadius-x+w.half*span[0], w.half*(span[1]-span[0])
			if span[0] == w.from && start < 0x1p-51*x { // the root would magnify this rounding
				start = 0
			}
			start = max(start, 0)
			u0 := math.Sqrt(start)
			du := length / (u0 + math.Sqrt(start+length))
			for j := 0; length > 0 && j < len(legendre.x); j++ {
				step := du * legendre.x[j]
				at := span[0] + step*(2*u0+step)/w.half
				s := w.refRadius + w.half*at
				sum += 2 * du * legendre.w[j] * num.Decay(-w.shape.At(at)) * s / math.Sqrt(s+x)
			}
		}
		logSum = num.LogAdd(logSum, w.logp+math.Log(sum))
	})
	return logSum
}
