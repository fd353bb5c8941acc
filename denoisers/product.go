package denoisers

import (
	"math"
	"math/rand/v2"
)

// product is a density on the plane under which Re x and Im x are independent.
type product struct{ re, im density }

var _ divisible = product{}

// newProduct tabulates the two parts of a formula that [term.separate] found.
func newProduct(ofRe, ofIm *term) (p product, err error) {
	if p.re, err = tabulateFormula(ofRe, "re", true, math.Inf(-1), math.Inf(1)); err == nil {
		p.im, err = tabulateFormula(ofIm, "im", true, math.Inf(-1), math.Inf(1))
	}
	return p, err
}

func (p product) moments() (mean complex128, variance float64) {
	x, alongX := p.re.moments()
	y, alongY := p.im.moments()
	return complex(real(x), real(y)), alongX + alongY
}

func (p product) draw(rng *rand.Rand) complex128 {
	return complex(real(p.re.draw(rng)), real(p.im.draw(rng)))
}

func (p product) posterior(r complex128, sigma float64) posterior {
	x, y := p.re.posterior(complex(real(r), 0), sigma), p.im.posterior(complex(imag(r), 0), sigma)
	return posterior{complex(real(x.mean), real(y.mean)), min(x.variance+y.variance, math.MaxFloat64), x.logZ + y.logZ, x.evidence + y.evidence}
}

func (p product) marginals() (re, im density, err error) { return p.re, p.im, nil }
