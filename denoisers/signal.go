package denoisers

import "math/rand/v2"

// SignalSampler is a prior that can draw whole signals, as one must whose entries depend on
// each other or are not alike. State evolution and simulations draw x from it.
type SignalSampler interface {
	// SampleSignal fills x, which holds the whole layout, with one draw, using no randomness
	// but rng's. The error is for a layout that the prior does not fit, or wraps
	// [ErrIncomplete] if a parameter is left to be learned.
	SampleSignal(x []complex128, layout Layout, rng *rand.Rand) error
}
