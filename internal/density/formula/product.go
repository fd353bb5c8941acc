package formula

import (
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/expression"
)

// product is a density on the plane under which Re x and Im x are independent.
type product struct{ re, im density.Density }

var _ density.Divisible = product{}

// newProduct tabulates the two parts of a formula that [expression.Term.Separate] found.
func newProduct(tabulate tabulator, ofRe, ofIm *expression.Term) (p product, err error) {
	if p.re, err = tabulate.formula(ofRe, "re", true, math.Inf(-1), math.Inf(1)); err == nil {
		p.im, err = tabulate.formula(ofIm, "im", true, math.Inf(-1), math.Inf(1))
	}
	return p, err
}

func (p product) Moments() (mean complex128, variance float64) {
	x, alongX := p.re.Moments()
	y, alongY := p.im.Moments()
	return complex(real(x), real(y)), alongX + alongY
}

func (p product) Draw(rng *rand.Rand) complex128 {
	return complex(real(p.re.Draw(rng)), real(p.im.Draw(rng)))
}

func (p product) Posterior(r complex128, sigma float64) density.Posterior {
	x, y := p.re.Posterior(complex(real(r), 0), sigma), p.im.Posterior(complex(imag(r), 0), sigma)
	return density.Posterior{
		Mean: complex(real(x.Mean), real(y.Mean)), Variance: min(x.Variance+y.Variance, math.MaxFloat64),
		LogZ: x.LogZ + y.LogZ, Evidence: x.Evidence + y.Evidence,
	}
}

func (p product) Marginals() (re, im density.Density, err error) { return p.re, p.im, nil }
