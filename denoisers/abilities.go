package denoisers

import "reflect"

// Divisible is a prior that may be given a vector in pieces, on several threads.
// Any other gets the whole vector in one call.
type Divisible interface {
	// Divided returns the prior itself, or nil to have whole vectors. It counts only if
	// it is of the type that was asked, so a type that embeds a Divisible is not made one.
	Divided() Prior
}

// PerEntry is a prior under which the entries of x are independent but not alike. Its
// Moments are then those of an entry picked at random.
type PerEntry interface {
	// EntryMoments sets each entry's own mean and variance, from which a run starts.
	// The error is for a length that the prior does not have.
	EntryMoments(mean []complex128, variance []float64) error
}

// Divided implements [Divisible].
func (b BernoulliGaussian) Divided() Prior { return b }

// Divided implements [Divisible].
func (g Gaussian) Divided() Prior { return g }

// Divided implements [Divisible].
func (g GaussianMixture) Divided() Prior { return g }

// Divided implements [Divisible].
func (l Laplace) Divided() Prior { return l }

// Divided implements [Divisible].
func (d Discrete) Divided() Prior { return d }

// Divided implements [Divisible].
func (q QAM) Divided() Prior { return q }

// Divided implements [Divisible].
func (p PSK) Divided() Prior { return p }

// Divided implements [Divisible], as far as the Slab does.
func (s Sparse) Divided() Prior {
	if slab, ok := s.Slab.(Divisible); ok && reflect.TypeOf(slab.Divided()) == reflect.TypeOf(slab) {
		return s
	}
	return nil
}
