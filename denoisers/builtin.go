package denoisers

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// builtin is what every prior in this package offers.
type builtin interface {
	Prior
	Validator
	Sampler
	Normalizer
	RealValued
	Splitter
	fmt.Stringer
}

var realParam = Param{Name: "real", Summary: "true puts the prior on the real line", Default: "false"}

func realSuffix(isReal bool) string {
	if isReal {
		return ",real=true"
	}
	return ""
}

// vectors are the arguments of Denoise.
type vectors struct {
	mean     []complex128
	variance []float64
	r        []complex128
	sigma    []float64
}

// check guards a call on vectors that must all have length n.
func check[P Validator](prior P, n int, others ...int) error {
	for _, length := range others {
		if length != n {
			return fmt.Errorf("r has %d entries, but another argument has %d", n, length)
		}
	}
	return prior.Validate()
}

// denoiseAlone is the Denoise of a prior that has no spike beside it.
func denoiseAlone[P spikeable](prior P, v vectors) error {
	if err := check(prior, len(v.r), len(v.mean), len(v.variance), len(v.sigma)); err != nil {
		return err
	}
	prior.denoiseBeside(spike{}, v)
	return nil
}

// dot returns Re(a b*).
func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// offLine returns the term of −log z that Im R adds for a prior on the real line.
func offLine(r complex128, sigma float64) float64 { return imag(r) * (imag(r) / sigma) }

// sampleComposite is the Sample of a prior that lists its parts.
func sampleComposite(prior Composite, isReal bool, x []complex128, rng *rand.Rand) error {
	parts, err := prior.Components()
	if err != nil {
		return err
	}
	cumulative, sum := make([]float64, len(parts)), 0.0
	for k, part := range parts {
		sum += part.Weight
		cumulative[k] = sum
	}
	for i := range x {
		part := parts[density.Pick(cumulative, rng)]
		if x[i] = part.Mean; part.Var > 0 {
			x[i] = Gaussian{part.Mean, part.Var, isReal}.draw(rng)
		}
	}
	return nil
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// checkPlaces validates the points or means of a prior.
func checkPlaces(name string, places []complex128, isReal bool) error {
	if k := slices.IndexFunc(places, func(z complex128) bool { return !(num.Abs2(z) <= hugeVariance) }); k >= 0 {
		return fmt.Errorf("%s must be finite, with moduli below %g, not %s", name, math.Sqrt(hugeVariance), formatComplex(places[k]))
	}
	if isReal && !num.AllReal(places) {
		return fmt.Errorf("%s holds complex numbers, which a real prior cannot have; for a complex x, set real=false", name)
	}
	return nil
}

func decay(q float64) float64 { return num.Decay(q) }

func dimensions(onLine bool) float64 { return density.Dimensions(onLine) }

func polar(r complex128, onLine bool) (size float64, direction complex128) {
	return density.Polar(r, onLine)
}
