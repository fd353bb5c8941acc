package likelihoodcheck

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

// kit is a likelihood under test. Every call goes through it, on copies of the inputs.
type kit struct {
	given    likelihood.Likelihood // before any Guess
	subject  score.Scorer
	isReal   bool
	scale    float64 // a size of u at which its parameters matter
	probe    batch   // ordinary points, scored
	meddling finding // a change to the inputs
}

func newKit(given likelihood.Likelihood) (k *kit, err error) {
	k = &kit{given: given, isReal: capability.IsReal(given)}
	if k.subject, err = score.Complete(given, false); errors.Is(err, likelihood.ErrIncomplete) {
		err = k.guess()
	}
	if err != nil {
		return nil, err
	}
	k.scale = k.findScale()
	if k.probe, err = k.ordinary(); err != nil {
		return nil, err
	}
	return k, k.score(&k.probe)
}

// readings are ways to make up measurements, for a likelihood that cannot yet make its own.
var readings = []func(u complex128) complex128{
	func(u complex128) complex128 { return u },
	func(u complex128) complex128 {
		return complex(math.Floor(2*real(u))+0.5, math.Floor(2*imag(u))+0.5) / 2
	},
	func(u complex128) complex128 { return complex(cmplx.Abs(u), 0) },
	func(u complex128) complex128 { return complex(math.Copysign(1, real(u)), math.Copysign(1, imag(u))) },
	func(u complex128) complex128 { return complex(math.Floor(num.Abs2(u)), 0) },
}

// madeUp returns the first reading of u that the likelihood accepts, and that passes a further test.
func (k *kit) madeUp(u []complex128, usable func(y []complex128) error) (y []complex128, first error) {
	for _, read := range readings {
		y := num.Map(u, read)
		if k.isReal {
			y = num.Map(u, func(u complex128) complex128 { return complex(real(read(complex(real(u), 0))), 0) })
		}
		err := k.subject.Validate(y)
		if err == nil || errors.Is(err, likelihood.ErrIncomplete) {
			err = usable(y)
		}
		if err == nil {
			return y, nil
		}
		first = cmp.Or(first, err)
	}
	return nil, fmt.Errorf("no made-up measurements suit it, so give all its parameters and a Sample method: %w", first)
}

func normals(stream uint64, n int, variance float64) []complex128 {
	rng, u := conformance.NewRand(stream), make([]complex128, n)
	for a := range u {
		u[a] = conformance.Noise(rng, variance)
	}
	return u
}

func (k *kit) guess() error {
	_, err := k.madeUp(normals(1, 200, 1), func(y []complex128) error {
		guess, _, err := k.subject.Guess(y)
		if err == nil {
			k.subject = guess
		}
		return err
	})
	return err
}

// sample measures u, with the same randomness each time.
func (k *kit) sample(u []complex128) ([]complex128, error) {
	y := slices.Repeat([]complex128{cmplx.NaN()}, len(u))
	return y, k.subject.Measure(y, slices.Clone(u), conformance.NewRand(2))
}

// measure is sample, or failing that makes y up.
func (k *kit) measure(u []complex128) ([]complex128, error) {
	y, err := k.sample(u)
	if errors.Is(err, errors.ErrUnsupported) {
		return k.madeUp(u, func([]complex128) error { return nil })
	} else if err != nil {
		return nil, fmt.Errorf("its Sample failed: %w", err)
	}
	return y, nil
}

// findScale returns the middle, in decades, of the sizes of u at which y is no power of
// that size. Far from a step, a level or a deviation, it is one.
func (k *kit) findScale() float64 {
	const rows, ratio = 200, 4
	var sum, count float64
	for decade := -15.0; decade <= 15; decade++ {
		var y [3][]complex128
		var err error
		for j := 0; j < len(y) && err == nil; j++ {
			y[j], err = k.sample(normals(3, rows, math.Pow(100, decade)*math.Pow(ratio, float64(2*j-2))))
		}
		for a := 0; a < rows && err == nil; a++ {
			if middle := num.Abs2(y[1][a]); math.Abs(cmplx.Abs(y[0][a]*y[2][a])-middle) > 0.1*middle {
				sum, count = sum+decade, count+1
			}
		}
	}
	return math.Pow(10, sum/max(count, 1))
}

// batch is the rows of one call, and their scores.
type batch struct {
	y, z, g []complex128
	c, w    []float64
}

func (b *batch) add(y, z complex128, c float64) {
	b.y, b.z, b.c = append(b.y, y), append(b.z, z), append(b.c, c)
}

func (b *batch) where(a int) string {
	return fmt.Sprintf("at y = %.6g, Z = %.6g and c = %.6g", b.y[a], b.z[a], b.c[a])
}

func (b *batch) finite(a int) bool { return num.Finite(b.g[a]) && num.Finite(complex(b.w[a], 0)) }

// distance compares row a with another score, in units in which Gaussian noise has a size of 1.
func (b *batch) distance(a int, g complex128, w float64) float64 {
	return max(cmplx.Abs(g-b.g[a])/(cmplx.Abs(g)+1/math.Sqrt(b.c[a])), math.Abs(w-b.w[a])/(math.Abs(w)+1/b.c[a]))
}

// ordinary returns rows such as a solve meets, some of them a few deviations from their prediction.
func (k *kit) ordinary() (b batch, err error) {
	rng := conformance.NewRand(4)
	u := make([]complex128, 400)
	for a := range u {
		power := k.scale * k.scale * math.Pow(10, 6*rng.Float64()-3)
		b.add(0, conformance.Noise(rng, power), power*math.Pow(10, 4*rng.Float64()-3))
		u[a] = b.z[a] + conformance.Noise(rng, b.c[a]*math.Pow(4, rng.Float64()))
	}
	b.y, err = k.measure(u)
	return b, err
}

// call runs a method on copies of a batch's inputs, and notes any change to them.
func (k *kit) call(method string, b *batch, run func(y, z []complex128, c []float64) error) error {
	y, z, c := slices.Clone(b.y), slices.Clone(b.z), slices.Clone(b.c)
	if err := run(y, z, c); err != nil {
		return fmt.Errorf("%s failed: %w", method, err)
	}
	if !slices.Equal(y, b.y) || !slices.Equal(z, b.z) || !slices.Equal(c, b.c) {
		k.meddling.Note(1, "%s does. Likely slip: an update in place, such as y -= z; work on a copy", method)
	}
	return nil
}

// score starts from outputs that show if a row is not written.
func (k *kit) score(b *batch) error {
	b.g, b.w = slices.Repeat([]complex128{cmplx.NaN()}, len(b.y)), slices.Repeat([]float64{math.NaN()}, len(b.y))
	return k.call("Score", b, func(y, z []complex128, c []float64) error { return k.subject.Likelihood.Score(b.g, b.w, y, z, c) })
}

func (k *kit) logZ(s score.Scorer, b *batch) ([]float64, error) {
	logZ := slices.Repeat([]float64{math.NaN()}, len(b.y))
	return logZ, k.call("LogZ", b, func(y, z []complex128, c []float64) error { return s.LogZ(logZ, y, z, c) })
}
