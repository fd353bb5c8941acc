package denoisers

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/num"
)

var _ builtin = Gaussian{}

// Gaussian is the circular normal prior CN(Mean, Var), or N(Mean, Var) on the
// real line if Real is set. Its SPEC name is "gaussian".
type Gaussian struct {
	Mean complex128 // μ
	Var  float64    // τ
	Real bool
}

var gaussianFamily = Family{
	Name:    "gaussian",
	Summary: "normal distribution",
	Params: []Param{
		{Name: "mean", Summary: "the mean, real or complex", Default: "0"},
		{Name: "var", Summary: "the variance"},
		realParam,
	},
	New: func(args *Args) (Prior, error) {
		return Gaussian{Mean: args.Complex("mean"), Var: args.Float("var"), Real: args.Bool("real")}, nil
	},
}

// Validate implements [Validator].
func (g Gaussian) Validate() error {
	switch {
	case !(g.Var > 0) || math.IsInf(2*g.Var, 0):
		return fmt.Errorf("var must be positive and finite, not %g", g.Var)
	case !num.Finite(g.Mean):
		return fmt.Errorf("mean must be finite, not %s", formatComplex(g.Mean))
	case g.Real && imag(g.Mean) != 0:
		return fmt.Errorf("mean is %s, which a real prior cannot have; for a complex x, set real=false", formatComplex(g.Mean))
	}
	return nil
}

// Moments implements [Prior].
func (g Gaussian) Moments() (mean complex128, variance float64) { return g.Mean, g.Var }

// IsReal implements [RealValued].
func (g Gaussian) IsReal() bool { return g.Real }

// Components implements [Composite].
func (g Gaussian) Components() ([]Component, error) {
	return []Component{{1, g.Mean, g.Var}}, g.Validate()
}

// Marginals implements [Splitter].
func (g Gaussian) Marginals() (re, im Prior, err error) {
	if g.Real {
		return g, origin{}, g.Validate()
	}
	re, im = g.parts()
	return re, im, g.Validate()
}

func (g Gaussian) parts() (re, im Gaussian) {
	return Gaussian{complex(real(g.Mean), 0), g.Var / 2, true}, Gaussian{complex(imag(g.Mean), 0), g.Var / 2, true}
}

// String returns the SPEC of g.
func (g Gaussian) String() string { return gaussianFamily.Name + ":" + g.arguments() }

func (g Gaussian) arguments() string {
	text := fmt.Sprintf("var=%g", g.Var)
	if g.Mean != 0 {
		text = "mean=" + formatComplex(g.Mean) + "," + text
	}
	if g.Real {
		text += ",real=true"
	}
	return text
}

// Denoise implements [Prior].
func (g Gaussian) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if err := check(g, len(r), len(mean), len(variance), len(sigma)); err != nil {
		return err
	}
	s := g.slab()
	for i := range r {
		mean[i], variance[i] = s.posterior(s.project(r[i]), sigma[i])
	}
	return nil
}

// LogZ implements [Normalizer].
func (g Gaussian) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(g, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	s := g.slab()
	for i := range r {
		logZ[i] = s.logZ(r[i], sigma[i])
	}
	return nil
}

// Sample implements [Sampler].
func (g Gaussian) Sample(x []complex128, rng *rand.Rand) error {
	if err := g.Validate(); err != nil {
		return err
	}
	for i := range x {
		x[i] = g.draw(rng)
	}
	return nil
}

func (g Gaussian) draw(rng *rand.Rand) complex128 {
	if g.Real {
		return g.Mean + complex(math.Sqrt(g.Var)*rng.NormFloat64(), 0)
	}
	return g.Mean + num.Scale(math.Sqrt(g.Var/2), complex(rng.NormFloat64(), rng.NormFloat64()))
}

// slab is a density proportional to exp(−|x−μ|²/T) on the plane or the line, a
// form in which both share their algebra.
type slab struct {
	mean   complex128 // μ
	width  float64    // T: τ on the plane, 2τ on the line
	extent float64    // d: 1 on the plane, ½ on the line
}

func (g Gaussian) slab() slab {
	if g.Real {
		return slab{g.Mean, 2 * g.Var, 0.5}
	}
	return slab{g.Mean, g.Var, 1}
}

func (s slab) onLine() bool { return s.extent < 1 }

// project drops the part of R that says nothing about x.
func (s slab) project(r complex128) complex128 {
	if s.onLine() {
		return complex(real(r), 0)
	}
	return r
}

// posterior returns m = (TR + Σμ)/(T+Σ) and v = d·TΣ/(T+Σ), for a projected R.
func (s slab) posterior(r complex128, sigma float64) (m complex128, v float64) {
	gain := s.width / (s.width + sigma)
	return num.Scale(gain, r) + num.Scale(sigma/(s.width+sigma), s.mean), s.extent * gain * sigma
}

// logShrink returns d·log(Σ/(T+Σ)).
func (s slab) logShrink(sigma float64) float64 {
	if sigma > s.width {
		return -s.extent * math.Log1p(s.width/sigma)
	}
	return s.extent * (math.Log(sigma) - math.Log(s.width+sigma))
}

func (s slab) logZ(r complex128, sigma float64) float64 {
	along := s.project(r)
	return s.logShrink(sigma) - num.Abs2(along-s.mean)/(s.width+sigma) - num.Abs2(r-along)/sigma
}
