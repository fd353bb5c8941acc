package denoisers

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/cbamp/cbamp/internal/base/num"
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

// posterior is all that is known of one entry.
type posterior struct {
	mean     complex128
	variance float64
	logZ     float64

	// evidence is log z + |R|²/Σ, the log of the likelihood ratio against a point
	// at zero. Either of the two can be lost to rounding when found from the other.
	evidence float64
}

// logAdd returns log(e^a + e^b).
func logAdd(a, b float64) float64 {
	high, low := max(a, b), min(a, b)
	if math.IsInf(low, -1) {
		return high
	}
	return high + math.Log1p(math.Exp(low-high))
}

// powersOfTwo holds the bits of 2^(j/256).
var powersOfTwo = func() (table [256]uint64) {
	for j := range table {
		table[j] = math.Float64bits(math.Exp2(float64(j) / 256))
	}
	return table
}()

// decay returns exp(−q) to 3e-13 for q > −700, and 0 for q ≥ 708 or NaN. Unlike
// math.Exp it is inlined, which keeps a loop's sums in registers.
func decay(q float64) float64 {
	if q < 708 {
		const rounder, step = 3 << 51, math.Ln2 / 256 // adding rounder leaves an integer in the low bits
		t := rounder - q*(1/step)
		n, f := math.Float64bits(t), (rounder-t)*step-q
		return math.Float64frombits(powersOfTwo[uint8(n)]+n>>8<<52) * (1 + f + f*f*(0.5+f*(1.0/6)))
	}
	return 0
}

// dot returns Re(a b*).
func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// polar returns |R| and R/|R|, for the part of R that says something of x.
func polar(r complex128, onLine bool) (size float64, direction complex128) {
	if onLine {
		return math.Abs(real(r)), complex(math.Copysign(1, real(r)), 0)
	}
	if size = min(cmplx.Abs(r), math.MaxFloat64); size == 0 {
		return 0, 0
	}
	return size, complex(real(r)/size, imag(r)/size)
}

// offLine returns the term of −log z that Im R adds for a prior on the real line.
func offLine(r complex128, sigma float64) float64 { return imag(r) * (imag(r) / sigma) }

// anyDirection draws a uniform phase, or a sign.
func anyDirection(rng *rand.Rand, onLine bool) complex128 {
	if onLine {
		return complex(float64(2*rng.IntN(2)-1), 0)
	}
	return cmplx.Rect(1, 2*math.Pi*rng.Float64())
}

// pick draws an index, given the running sums of the weights.
func pick(cumulative []float64, rng *rand.Rand) int {
	last := len(cumulative) - 1
	u := rng.Float64() * cumulative[last]
	return sort.Search(last, func(k int) bool { return cumulative[k] > u })
}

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
		part := parts[pick(cumulative, rng)]
		if x[i] = part.Mean; part.Var > 0 {
			x[i] = Gaussian{part.Mean, part.Var, isReal}.draw(rng)
		}
	}
	return nil
}

// blend is the running mean and variance of weighted parts. Updating them part by
// part, as in West's algorithm, keeps a variance far below |mean|² exact.
type blend struct {
	total   float64
	mean    complex128
	scatter float64 // total × variance
}

func (b *blend) add(weight float64, mean complex128, variance float64) {
	if weight == 0 {
		return
	}
	before, step := b.total, mean-b.mean
	b.total += weight
	share := weight / b.total
	b.mean += num.Scale(share, step)
	b.scatter += weight*variance + dot(num.Scale(share*before, step), step)
}

func (b *blend) variance() float64 { return min(b.scatter/b.total, math.MaxFloat64) }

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
