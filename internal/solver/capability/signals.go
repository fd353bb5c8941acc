package capability

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// The length of a signal that nothing else decides, and the longest that is searched for.
const usualLength, longestSearched = 1024, 1 << 14

func tryLength(sampler denoisers.SignalSampler, x []complex128) error {
	return sampler.SampleSignal(x, denoisers.Layout{Shape: []int{len(x)}, Batch: 1}, rand.New(rand.NewPCG(0, 0)))
}

// DrawsSignals reports a prior that draws whole signals.
func DrawsSignals(prior denoisers.Prior) bool {
	sampler, ok := prior.(denoisers.SignalSampler)
	return ok && !errors.Is(tryLength(sampler, make([]complex128, 1)), errors.ErrUnsupported)
}

// Whole reports a prior that says nothing of an entry alone, but only of whole signals.
func Whole(prior denoisers.Prior) bool { return Separable(prior) != nil || DrawsSignals(prior) }

// SignalLength returns a length that the prior's signals can have, near a thousand if it has a choice.
func SignalLength(prior denoisers.Prior) (int, error) {
	if !DrawsSignals(prior) {
		return usualLength, nil
	}
	sampler, x := prior.(denoisers.SignalSampler), make([]complex128, longestSearched)
	first := tryLength(sampler, x[:usualLength])
	if first == nil || errors.Is(first, denoisers.ErrIncomplete) {
		return usualLength, first
	}
	for n := 1; n <= len(x); n++ {
		if tryLength(sampler, x[:n]) != nil {
			continue
		}
		if longer := n * (usualLength/n + 1); n < usualLength/2 && tryLength(sampler, x[:longer]) == nil {
			return longer, nil
		}
		return n, nil
	}
	return 0, fmt.Errorf("the prior draws no signal of up to %d entries, so the shape of x must be given: %w", longestSearched, first)
}

// SampleSignal fills x with a finite draw of the whole layout, from a prior of either kind.
func SampleSignal(prior denoisers.Prior, x []complex128, layout denoisers.Layout, rng *rand.Rand) error {
	err := errors.ErrUnsupported
	if sampler, ok := prior.(denoisers.SignalSampler); ok {
		err = sampler.SampleSignal(x, layout, rng)
	}
	switch {
	case errors.Is(err, errors.ErrUnsupported) && Separable(prior) != nil:
		return fmt.Errorf("%w. Nor can it draw whole signals, so example signals must be given", Separable(prior))
	case errors.Is(err, errors.ErrUnsupported):
		return Sample(prior, x, rng)
	case err != nil:
		return err
	}
	for _, z := range x {
		if !num.Finite(z) {
			return fmt.Errorf("the prior's SampleSignal drew %g", z)
		}
	}
	if IsReal(prior) && !num.AllReal(x) {
		return errors.New("the prior says that it is real, but its SampleSignal drew a complex signal")
	}
	return nil
}
