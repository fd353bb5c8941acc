package denoisers

import (
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

var (
	_ builtin = Laplace{}
	_ Learner = Laplace{}
)

// Laplace has a density proportional to exp(−|x|/Scale) over the plane, with
// variance 6 Scale², or along the real line if Real is set, with variance 2 Scale².
// A Scale of 0 is left to be learned. Its SPEC name is "laplace".
type Laplace struct {
	Scale float64 // b
	Real  bool
}

// Scales stay where a variance made of them is in range.
const (
	tinyScale = 1e-140
	hugeScale = 1e140
)

var laplaceFamily = Family{
	Name:    "laplace",
	Summary: "density proportional to exp(−|x|/scale)",
	Params:  []Param{{Name: "scale", Summary: "the variance is 6·scale², or 2·scale² on the real line", Default: learn}, rhoParam, realParam},
	New: func(args *Args) (Prior, error) {
		return withSpike(args, Laplace{Scale: args.Learnable("scale"), Real: args.Bool("real")}), nil
	},
}

// Validate implements [Validator].
func (l Laplace) Validate() error {
	if l.Scale == 0 {
		return leftOut{"scale"}
	}
	return checkScale(l.Scale)
}

// Moments implements [Prior].
func (l Laplace) Moments() (mean complex128, variance float64) {
	n := density.Dimensions(l.Real)
	return 0, n * (n + 1) * l.Scale * l.Scale
}

// IsReal implements [RealValued].
func (l Laplace) IsReal() bool { return l.Real }

// Marginals implements [Splitter].
func (l Laplace) Marginals() (re, im Prior, err error) {
	if l.Real {
		return l, origin{}, l.Validate()
	}
	return laplacePart{l}, laplacePart{l}, l.Validate()
}

// String returns the SPEC of l.
func (l Laplace) String() string {
	return laplaceFamily.Name + ":scale=" + formatLearnable(l.Scale) + realSuffix(l.Real)
}

// Sample implements [Sampler].
func (l Laplace) Sample(x []complex128, rng *rand.Rand) error {
	if err := l.Validate(); err != nil {
		return err
	}
	for i := range x {
		size := rng.ExpFloat64()
		if !l.Real {
			size += rng.ExpFloat64()
		}
		x[i] = num.Scale(l.Scale*size, density.AnyDirection(rng, l.Real))
	}
	return nil
}

func (l Laplace) form() laplaceForm { return laplaceForm{scale: l.Scale, onLine: l.Real} }

// Denoise implements [Prior].
func (l Laplace) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(l, vectors{mean, variance, r, sigma})
}

func (l Laplace) denoiseBeside(s spike, v vectors) float64 {
	active, _ := l.form().denoise(s, v)
	return active
}

// LogZ implements [Normalizer].
func (l Laplace) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	return l.form().logZ(logZ, r, sigma)
}

// Guess implements [Learner].
func (l Laplace) Guess(power, _ float64) (Prior, error) { return guessAlone(l, power) }

func (l Laplace) guess(power float64) Prior {
	if n := density.Dimensions(l.Real); l.Scale == 0 {
		l.Scale = max(math.Sqrt(power/(n*(n+1))), tinyScale)
	}
	return l
}

// Learn implements [Learner]. The next scale is the mean of E|x|, halved on the plane.
func (l Laplace) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	return learnAlone(l, current, vectors{mean, variance, r, sigma})
}

func (l Laplace) improve(current Prior, s spike, v vectors) (Prior, float64) {
	next, ok := current.(Laplace)
	if !ok {
		return nil, 0
	}
	active, size := next.form().denoise(s, v)
	if scale := size / active / density.Dimensions(next.Real); l.Scale == 0 && scale > 0 {
		next.Scale = min(max(scale, tinyScale), hugeScale)
	}
	return next, active
}

// laplacePart is the real part of a circular [Laplace].
type laplacePart struct{ whole Laplace }

func (p laplacePart) form() laplaceForm { return laplaceForm{p.whole.Scale, true, true} }

func (p laplacePart) Validate() error { return p.whole.Validate() }

func (p laplacePart) IsReal() bool { return true }

func (p laplacePart) String() string { return "the real part of " + p.whole.String() }

func (p laplacePart) Moments() (mean complex128, variance float64) {
	return 0, 3 * p.whole.Scale * p.whole.Scale
}

func (p laplacePart) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(p, vectors{mean, variance, r, sigma})
}

func (p laplacePart) denoiseBeside(s spike, v vectors) float64 {
	active, _ := p.form().denoise(s, v)
	return active
}

func (p laplacePart) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	return p.form().logZ(logZ, r, sigma)
}

func (p laplacePart) Sample(x []complex128, rng *rand.Rand) error {
	err := p.whole.Sample(x, rng)
	for i := range x {
		x[i] = complex(real(x[i]), 0)
	}
	return err
}
