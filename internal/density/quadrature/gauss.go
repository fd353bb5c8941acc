// Package quadrature has the Gauss–Legendre rule, with an estimate of its error, that densities
// and state evolution integrate by.
package quadrature

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// Nodes holds a value for each point of a Gauss–Legendre rule on −1 ≤ u ≤ 1.
type Nodes [12]float64

// Gauss holds the rule's points U and weights W.
var Gauss = func() (g struct {
	U, W, barycentric Nodes
	tails             [2]Nodes // from values to their last two Legendre coefficients
}) {
	quad.Legendre{}.FixedLocations(g.U[:], g.W[:], -1, 1)
	for i, u := range g.U {
		g.barycentric[i] = math.Sqrt((1-u*u)*g.W[i]) * float64(1-2*(i%2))
		before, now := 0.0, 1.0
		for k := 1.0; k < float64(len(g.U)); k++ {
			before, now = now, ((2*k-1)*u*now-(k-1)*before)/k
		}
		n := float64(len(g.U))
		g.tails[0][i], g.tails[1][i] = (n-1.5)*g.W[i]*before, (n-0.5)*g.W[i]*now
	}
	return g
}()

// Dot returns Σ a_i b_i.
func (a *Nodes) Dot(b *Nodes) float64 {
	return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + (a[3]*b[3] + a[4]*b[4] + a[5]*b[5]) + (a[6]*b[6] + a[7]*b[7] + a[8]*b[8] + (a[9]*b[9] + a[10]*b[10] + a[11]*b[11]))
}

// AddScaled adds factor·b to a.
func (a *Nodes) AddScaled(factor float64, b *Nodes) {
	for i := range a {
		a[i] += factor * b[i]
	}
}

// Tail measures how far the values are from those of a polynomial of lower degree.
func (a *Nodes) Tail() float64 {
	return math.Abs(a.Dot(&Gauss.tails[0])) + math.Abs(a.Dot(&Gauss.tails[1]))
}

// Lagrange returns what each node's value counts for in the interpolant at u.
func Lagrange(u float64) (l Nodes) {
	var total float64
	for i := range l {
		if u == Gauss.U[i] {
			l = Nodes{}
			l[i] = 1
			return l
		}
		l[i] = Gauss.barycentric[i] / (u - Gauss.U[i])
		total += l[i]
	}
	for i := range l {
		l[i] /= total
	}
	return l
}
