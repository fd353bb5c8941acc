// Package denoisers defines what an estimator needs to know of a prior,
// and provides the built-in priors and the SPEC notation that names them.
//
// A prior p₀ is known through its denoiser: the mean f_a and variance f_c of
//
//	p₀(x) exp(−|x−R|²/Σ) / z(R,Σ).
//
// A variance is always that of the whole complex number, E|x − mean|².
package denoisers

import (
	"errors"
	"math/rand/v2"
)

// Prior is the distribution of each entry of the unknown vector. It is a value
// that never changes, and its methods may be called from many goroutines at once.
//
// What else a prior can do is found by type assertion. One that stands for
// another, and so cannot know at compile time, may have a capability's method
// and return [errors.ErrUnsupported] from it.
type Prior interface {
	// Denoise sets mean[i] = f_a(r[i], sigma[i]) and variance[i] = f_c(r[i], sigma[i]).
	// Estimators pass four separate slices of one length, with every r finite
	// and every sigma finite and positive. Denoise must not keep them, and must
	// leave r and sigma unchanged.
	Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error

	// Moments returns the mean and variance of the prior itself.
	Moments() (mean complex128, variance float64)
}

// Validator is a prior that can hold impossible parameters. Estimators call
// Validate before they start.
type Validator interface {
	Validate() error
}

// Sampler is a prior that can be drawn from.
type Sampler interface {
	// Sample fills x with independent draws, using no randomness but rng's.
	Sample(x []complex128, rng *rand.Rand) error
}

// Normalizer is a prior that knows z(R,Σ) = ∫ p₀(x) exp(−|x−R|²/Σ) dx.
type Normalizer interface {
	// LogZ sets logZ[i] = log z(r[i], sigma[i]).
	LogZ(logZ []float64, r []complex128, sigma []float64) error
}

// RealValued is a prior that may lie on the real line. Its denoiser has the same
// definition as any other, so real noise of variance s corresponds to Σ = 2s.
type RealValued interface {
	IsReal() bool
}

// Splitter is a prior that knows the distributions of Re x and of Im x, which
// real AMP takes to be independent.
type Splitter interface {
	// Marginals returns two priors on the real line. One may have no variance.
	Marginals() (re, im Prior, err error)
}

// Composite is a prior made of finitely many points and Gaussians. State evolution
// integrates over such a prior without sampling, and its exact posterior can be
// enumerated.
type Composite interface {
	// Components returns the parts, whose weights are positive and add up to 1.
	Components() ([]Component, error)
}

// Component is CN(Mean, Var), or N(Mean, Var) in a prior on the real line. With
// Var 0 it is the single point Mean.
type Component struct {
	Weight float64
	Mean   complex128
	Var    float64
}

// ErrIncomplete is wrapped by the error of a [Validator] whose only fault is that
// some parameters are left out. If it is a [Learner], they can be learned.
var ErrIncomplete = errors.New("a parameter is left out")

// Learner is a prior that can learn the parameters that were left out of it, by
// expectation maximisation. The priors that it returns are complete, and keep the
// parameters that it was given.
type Learner interface {
	// Guess returns a prior to start from, for a signal with E|x|² near power of
	// which there are rate measurements for each entry.
	Guess(power, rate float64) (Prior, error)

	// Learn does current.Denoise, and returns the prior that best explains that
	// posterior. Current is what Guess or Learn last returned.
	Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (next Prior, err error)
}
