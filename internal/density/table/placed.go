package table

import (
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// Placed is the density of shift + scale·u, where u has that of a table. It lies between lo and hi.
type Placed struct {
	Table        *Table
	Shift, Scale float64
	Lo, Hi       float64
}

// Moments implements [density.Density].
func (p Placed) Moments() (mean complex128, variance float64) {
	return complex(p.Shift+p.Scale*p.Table.mean, 0), p.Scale * p.Scale * p.Table.variance
}

func (p Placed) place(u complex128) complex128 {
	return complex(min(max(p.Shift+real(u), p.Lo), p.Hi), imag(u))
}

// Draw implements [density.Density].
func (p Placed) Draw(rng *rand.Rand) complex128 {
	return p.place(num.Scale(p.Scale, p.Table.draw(rng)))
}

// Posterior implements [density.Density].
func (p Placed) Posterior(r complex128, sigma float64) density.Posterior {
	sign := math.Copysign(1, p.Scale)
	result := p.Table.posterior(num.Scale(sign, r-complex(p.Shift, 0)), sigma, sign*p.Scale)
	if result.Mean = p.place(num.Scale(sign, result.Mean)); p.Shift != 0 {
		result.Evidence = result.LogZ + real(r)*(real(r)/sigma)
	}
	return result
}

// Marginals implements [density.Divisible].
func (p Placed) Marginals() (re, im density.Density, err error) {
	p.Table, err = p.Table.marginal()
	return p, p, err
}

// Unbounded returns the density of scale·u, where u has that of the table.
func Unbounded(t *Table, scale float64) Placed {
	return Placed{Table: t, Scale: scale, Lo: math.Inf(-1), Hi: math.Inf(1)}
}
