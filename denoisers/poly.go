package denoisers

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"
)

// poly is a polynomial on −1 ≤ t ≤ 1, lowest power first.
type poly [14]float64

func (p *poly) at(t float64) float64 {
	t2 := t * t
	t4 := t2 * t2
	low := p[0] + p[1]*t + t2*(p[2]+p[3]*t) + t4*(p[4]+p[5]*t+t2*(p[6]+p[7]*t))
	return low + t4*t4*(p[8]+p[9]*t+t2*(p[10]+p[11]*t)+t4*(p[12]+p[13]*t))
}

// bound returns a value that p does not exceed.
func (p *poly) bound() float64 {
	top := p[0]
	for _, c := range p[1:] {
		top += math.Abs(c)
	}
	return top
}

// slopes returns the first two derivatives.
func (p *poly) slopes(t float64) (first, second float64) {
	for k := len(p) - 1; k > 0; k-- {
		first, second = first*t+float64(k)*p[k], second*t+first
	}
	return first, second
}

// move replaces p(t) by p(centre + scale·t).
func (p *poly) move(centre, scale float64) {
	for from := 0; from < len(p)-1 && centre != 0; from++ {
		for k := len(p) - 2; k >= from; k-- {
			p[k] += centre * p[k+1]
		}
	}
	for k, power := 1, scale; k < len(p) && scale != 1; k, power = k+1, power*scale {
		p[k] *= power
	}
}

// chebyshev interpolates at the extrema of a Chebyshev polynomial.
type chebyshev struct {
	nodes  []float64   // rising from −1 to 1
	series [][]float64 // from values to the coefficients of T_k
	powers []poly      // T_k
}

func newChebyshev(n int) chebyshev {
	c := chebyshev{make([]float64, n), make([][]float64, n), make([]poly, n)}
	c.powers[0][0], c.powers[1][1] = 1, 1
	halfAtEnds := func(k int) float64 { return 1 - truth(k == 0 || k == n-1)/2 }
	for k := range n {
		c.nodes[k] = -cosQuarters(2*k, n-1)
		for j := range n {
			c.series[k] = append(c.series[k], 2/float64(n-1)*halfAtEnds(k)*halfAtEnds(j)*cosQuarters(2*k*(n-1-j), n-1))
			if k >= 2 {
				if c.powers[k][j] = -c.powers[k-2][j]; j > 0 {
					c.powers[k][j] += 2 * c.powers[k-1][j-1]
				}
			}
		}
	}
	return c
}

// fit returns the interpolant, and its last two Chebyshev coefficients as its error.
func (c chebyshev) fit(values []float64) (p poly, miss float64) {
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

// legendre is the Gauss–Legendre rule on [0, 1].
var legendre = func() (rule struct{ x, w [16]float64 }) {
	quad.Legendre{}.FixedLocations(rule.x[:], rule.w[:], 0, 1)
	return rule
}()

// besselTable holds e^−y I₀(y) and e^−y I₁(y)/y on intervals of ¼, to 1e-10.
type besselTable [128][2][7]float64

var bessels = sync.OnceValue(func() *besselTable {
	table, c := new(besselTable), newChebyshev(7)
	for k := range table {
		for order := range 2 {
			var values [7]float64
			for j, t := range c.nodes {
				y := (float64(k) + (t+1)/2) / 4
				term := math.Exp(-y) / float64(1+order)
				for n := 1; n < 80; n++ {
					values[j] += term
					term *= y * y / float64(4*n*(n+order))
				}
			}
			p, _ := c.fit(values[:])
			copy(table[k][order][:], p[:])
		}
	}
	return table
})

// at returns e^−y times I₀(y), I₁(y) and their difference, which for large y is
// far smaller than either.
func (b *besselTable) at(y float64) (i0, i1, difference float64) {
	if y < 32 {
		k := int(4 * y)
		t, p, q := 8*y-float64(2*k+1), &b[k][0], &b[k][1]
		t2 := t * t
		i0 = p[0] + p[1]*t + t2*(p[2]+p[3]*t+t2*(p[4]+p[5]*t+t2*p[6]))
		i1 = y * (q[0] + q[1]*t + t2*(q[2]+q[3]*t+t2*(q[4]+q[5]*t+t2*q[6])))
		return i0, i1, i0 - i1
	}
	u := 0.125 / y
	front := math.Sqrt(u * (4 / math.Pi))
	i0 = front * (1 + u*(1+u*(4.5+u*(37.5+u*(459.375+u*(7441.875+u*150077.8125))))))
	difference = front * u * (4 + u*(12+u*(90+u*(1050+u*(16537.5+u*(327442.5+u*7804046.25))))))
	return i0, i0 - difference, difference
}
