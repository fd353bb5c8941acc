package instance

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

var _ denoisers.SignalSampler = Examples{}

// Examples is the true prior under which x is one of some signals, at random.
type Examples [][]complex128

// Denoise implements [denoisers.Prior] by failing: no estimator is told the examples.
func (Examples) Denoise([]complex128, []float64, []complex128, []float64) error {
	return errors.New("example signals have no denoiser")
}

// Moments implements [denoisers.Prior].
func (e Examples) Moments() (mean complex128, variance float64) {
	all := slices.Concat(e...)
	for _, z := range all {
		mean += num.Scale(1/float64(len(all)), z)
	}
	return mean, num.Power(num.Map(all, func(z complex128) complex128 { return z - mean }))
}

// IsReal implements [denoisers.RealValued].
func (e Examples) IsReal() bool {
	return !slices.ContainsFunc(e, func(x []complex128) bool { return !num.AllReal(x) })
}

// SampleSignal implements [denoisers.SignalSampler].
func (e Examples) SampleSignal(x []complex128, _ denoisers.Layout, rng *rand.Rand) error {
	example := e[rng.IntN(len(e))]
	if len(example) != len(x) {
		return fmt.Errorf("the example has %d entries, but x has %d", len(example), len(x))
	}
	copy(x, example)
	return nil
}
