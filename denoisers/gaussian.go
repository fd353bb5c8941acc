package denoisers

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
)

var (
	_ builtin   = Gaussian{}
	_ Composite = Gaussian{}
	_ Learner   = Gaussian{}
)

// Gaussian is the circular normal prior CN(Mean, Var), or N(Mean, Var) on the
// real line if Real is set. A Var of 0 is left to be learned. Its SPEC name is
// "gaussian".
type Gaussian struct {
	Mean complex128 // μ
	Var  float64    // τ
	Real bool
}

var gaussianFamily = Family{
	Name:    "gaussian",
	Summary: "normal distribution",
	Params: []Param{
		{Name: "mean", Summary: "the mean, real or complex, or learn", Default: "0"},
		{Name: "var", Summary: "the variance", Default: learn},
		realParam,
	},
	New: func(args *Args) (Prior, error) {
		return readGaussian(args), nil
	},
}

func readGaussian(args *Args) Prior {
	g := Gaussian{Var: args.Learnable("var"), Real: args.Bool("real")}
	if spec.Is(args, "mean", learn) {
		return freeMean(g)
	}
	g.Mean = args.Complex("mean")
	return g
}

// Validate implements [Validator].
func (g Gaussian) Validate() error {
	switch {
	case !(g.Var >= 0) || math.IsInf(2*g.Var, 0):
		return fmt.Errorf("var must be positive and finite, not %g", g.Var)
	case !num.Finite(g.Mean):
		return fmt.Errorf("mean must be finite, not %s", formatComplex(g.Mean))
	case g.Real && imag(g.Mean) != 0:
		return fmt.Errorf("mean is %s, which a real prior cannot have; for a complex x, set real=false", formatComplex(g.Mean))
	case g.Var == 0:
		return leftOut{"var"}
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
	text := "var=" + formatLearnable(g.Var)
	if g.Mean != 0 {
		text = "mean=" + formatComplex(g.Mean) + "," + text
	}
	return text + realSuffix(g.Real)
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

// Guess implements [Learner].
func (g Gaussian) Guess(power, _ float64) (Prior, error) { return guessAlone(g, power) }

// Learn implements [Learner]. The next variance is the mean of E|x − μ|².
func (g Gaussian) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	return learnAlone(g, current, vectors{mean, variance, r, sigma})
}

func (g Gaussian) guess(power float64) Prior {
	if g.Var == 0 {
		g.Var = usable(max(power-num.Abs2(g.Mean), power/10), power)
	}
	return g
}

func (g Gaussian) denoiseBeside(s spike, v vectors) float64 {
	active, _ := g.asMixture(s, v, false)
	return active
}

func (g Gaussian) improve(current Prior, s spike, v vectors) (Prior, float64) {
	next, ok := current.(Gaussian)
	if !ok {
		return nil, 0
	}
	active, energy := next.asMixture(s, v, true)
	if g.Var == 0 {
		next.Var = usable(energy/active, next.Var)
	}
	return next, active
}

// asMixture denoises with a mixture of one part.
func (g Gaussian) asMixture(s spike, v vectors, tally bool) (active, energy float64) {
	only := g.slab()
	m := mixer{[]part{{slab: only, weight: 1}}, only.width, only.width, g.Mean == 0}
	active = m.denoise(s, v, tally)
	return active, m.parts[0].energy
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
