package denoisers

import (
	"fmt"
	"math/rand/v2"
)

// SignalSampler is a prior that can draw whole signals, as one must whose entries depend on
// each other or are not alike. State evolution and simulations draw x from it.
type SignalSampler interface {
	// SampleSignal fills x, which holds the whole layout, with one draw, using no randomness
	// but rng's. The error is for a layout that the prior does not fit, or wraps
	// [ErrIncomplete] if a parameter is left to be learned.
	SampleSignal(x []complex128, layout Layout, rng *rand.Rand) error
}

// Reporter is a [Denoiser] that can say what it has learned.
type Reporter interface {
	// Learned returns the prior, with the latest values of the parameters that were left out.
	Learned() Prior
}

// holds is size for a layout that must have so many entries in all.
func (l Layout) holds(entries int) (size int, err error) {
	if size, err = l.size(); err == nil && size*l.Batch != entries {
		err = fmt.Errorf("the layout has %d entries, but x has %d", size*l.Batch, entries)
	}
	return size, err
}
