// Package denoisers defines what an estimator needs to know of a separable prior,
// and provides the built-in priors and the SPEC notation that names them.
//
// A prior p₀ is known through its denoiser: the mean f_a and variance f_c of
//
//	p₀(x) exp(−|x−R|²/Σ) / z(R,Σ).
//
// A variance is always that of the whole complex number, E|x − mean|².
package denoisers

import "math/rand/v2"

// Prior is the distribution of each entry of the unknown vector.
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
