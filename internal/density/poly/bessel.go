package poly

import (
	"math"
	"sync"
)

// Bessel holds e^−y I₀(y) and e^−y I₁(y)/y on intervals of ¼, to 1e-10.
type Bessel [128][2][7]float64

// Bessels returns the table, which the first call makes.
var Bessels = sync.OnceValue(func() *Bessel {
	table, c := new(Bessel), NewChebyshev(7)
	for k := range table {
		for order := range 2 {
			var values [7]float64
			for j, t := range c.Nodes {
				y := (float64(k) + (t+1)/2) / 4
				term := math.Exp(-y) / float64(1+order)
				for n := 1; n < 80; n++ {
					values[j] += term
					term *= y * y / float64(4*n*(n+order))
				}
			}
			p, _ := c.Fit(values[:])
			copy(table[k][order][:], p[:])
		}
	}
	return table
})

// At returns e^−y times I₀(y), I₁(y) and their difference, which for large y is
// far smaller than either.
func (b *Bessel) At(y float64) (i0, i1, difference float64) {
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
