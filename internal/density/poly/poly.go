// Package poly fits polynomials on an interval, and tabulates Bessel functions with them.
package poly

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Poly is a polynomial on −1 ≤ t ≤ 1, lowest power first.
type Poly [14]float64

// At evaluates p.
func (p *Poly) At(t float64) float64 {
	t2 := t * t
	t4 := t2 * t2
	low := p[0] + p[1]*t + t2*(p[2]+p[3]*t) + t4*(p[4]+p[5]*t+t2*(p[6]+p[7]*t))
	return low + t4*t4*(p[8]+p[9]*t+t2*(p[10]+p[11]*t)+t4*(p[12]+p[13]*t))
}

// Bound returns a value that p does not exceed.
func (p *Poly) Bound() float64 {
	top := p[0]
	for _, c := range p[1:] {
		top += math.Abs(c)
	}
	return top
}

// slopes returns the first two derivatives.
func (p *Poly) slopes(t float64) (first, second float64) {
	for k := len(p) - 1; k > 0; k-- {
		first, second = first*t+float64(k)*p[k], second*t+first
	}
	return first, second
}

// Move replaces p(t) by p(centre + scale·t).
func (p *Poly) Move(centre, scale float64) {
	for from := 0; from < len(p)-1 && centre != 0; from++ {
		for k := len(p) - 2; k >= from; k-- {
			p[k] += centre * p[k+1]
		}
	}
	for k, power := 1, scale; k < len(p) && scale != 1; k, power = k+1, power*scale {
		p[k] *= power
	}
}

// Chebyshev interpolates at the extrema of a Chebyshev polynomial.
type Chebyshev struct {
	Nodes  []float64   // rising from −1 to 1
	series [][]float64 // from values to the coefficients of T_k
	powers []Poly      // T_k
}

// NewChebyshev prepares to fit n values.
func NewChebyshev(n int) Chebyshev {
	c := Chebyshev{make([]float64, n), make([][]float64, n), make([]Poly, n)}
	c.powers[0][0], c.powers[1][1] = 1, 1
	halfAtEnds := func(k int) float64 { return 1 - num.Indicator(k == 0 || k == n-1)/2 }
	for k := range n {
		c.Nodes[k] = -num.CosQuarters(2*k, n-1)
		for j := range n {
			c.series[k] = append(c.series[k], 2/float64(n-1)*halfAtEnds(k)*halfAtEnds(j)*num.CosQuarters(2*k*(n-1-j), n-1))
			if k >= 2 {
				if c.powers[k][j] = -c.powers[k-2][j]; j > 0 {
					c.powers[k][j] += 2 * c.powers[k-1][j-1]
				}
			}
		}
	}
	return c
}

// Fit returns the interpolant, and its last two Chebyshev coefficients as its error.
func (c Chebyshev) Fit(values []float64) (p Poly, miss float64) {
	middle := values[len(values)/2]
	for k, row := range c.series {
		var coefficient float64
		for j, weight := range row {
			coefficient += weight * (values[j] - middle)
		}
		for j := range k + 1 {
			p[j] += coefficient * c.powers[k][j]
		}
		if k >= len(values)-2 {
			miss += math.Abs(coefficient)
		}
	}
	p[0] += middle
	return p, miss
}

// Peak returns where a concave p is greatest, by Newton's method within a bracket.
func (p *Poly) Peak() float64 {
	if slope, _ := p.slopes(1); slope >= 0 {
		return 1
	}
	if slope, _ := p.slopes(-1); slope <= 0 {
		return -1
	}
	lo, hi, t := -1.0, 1.0, 0.0
	for range 60 {
		slope, curvature := p.slopes(t)
		step := -slope / curvature
		if math.Abs(step) < 1e-9 {
			return min(max(t+step, -1), 1)
		}
		if slope > 0 {
			lo = t
		} else {
			hi = t
		}
		if t += step; !(t > lo && t < hi) {
			t = (lo + hi) / 2
		}
	}
	return t
}

// Reach returns about where p, which falls from 0 at 0, passes −depth on its way to end.
func (p *Poly) Reach(end, depth float64) float64 {
	const step = 1.2
	if p.At(end) >= -step*depth {
		return end
	}
	slope := math.Abs(p[1])
	guess := 2.1 * depth / (slope + math.Hypot(slope, 2*math.Sqrt(depth*max(-p[2], 0))))
	t := math.Copysign(min(guess, math.Abs(end)), end)
	for t != 0 && p.At(t/step) < -depth {
		t /= step
	}
	for t != 0 && p.At(t) > -depth && math.Abs(t) < math.Abs(end) {
		t *= step
	}
	return math.Copysign(min(math.Abs(t), math.Abs(end)), end)
}
