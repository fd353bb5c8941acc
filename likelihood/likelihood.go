// Package likelihood defines what an estimator needs to know of how each measurement
// depends on Ax, and provides the built-in likelihoods.
//
// A measurement y is a function, perhaps a random one, of u = (Ax)_a + w, where w is the
// Gaussian noise. If u ~ CN(Z, c), with c = σ² + V, then y has a density z(y; Z, c), and
// the likelihood is known through its score and weight, with Wirtinger derivatives:
//
//	g = ∂ log z/∂Z*        w = −∂g/∂Z
//
// So u has the posterior mean Z + cg and variance c − c²w. For y = u, g = (y − Z)/c and w = 1/c.
//
// Nothing more is needed to learn the noise or the scale of the data, since
// ∂ log z/∂c = |g|² − w; nor to tell that y is blind to phase, for then g = 0 at Z = 0.
package likelihood

import (
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
)

// Likelihood is the distribution of each measurement. It is a value that never changes,
// and its methods may be called from many goroutines at once.
//
// What else a likelihood can do is found by type assertion. One that stands for another may
// have a capability's method and return [errors.ErrUnsupported] from it.
type Likelihood interface {
	// Score sets g[a] and w[a] for the measurement y[a], given Z = z[a] and c[a]. A weight
	// may be negative. Estimators pass separate slices of one length, with every y and z finite
	// and every c finite and positive. Score must not keep them, and must change only g and w.
	Score(g []complex128, w []float64, y, z []complex128, c []float64) error
}

// RowScorer is a likelihood that is cheap to call for one row. It runs inside the single
// pass over A; any other takes two passes.
type RowScorer interface {
	ScoreRow(y, z complex128, c float64) (g complex128, w float64)
}

// Normalizer is a likelihood that knows the density of y, or its probability if y is discrete.
type Normalizer interface {
	// LogZ sets logZ[a] = log z(y[a]; z[a], c[a]).
	LogZ(logZ []float64, y, z []complex128, c []float64) error
}

// Sampler is a likelihood that can make measurements.
type Sampler interface {
	// Sample measures each u[a], which already holds the Gaussian noise, using no
	// randomness but rng's. The two slices may be the same.
	Sample(y, u []complex128, rng *rand.Rand) error
}

// Validator is a likelihood that can hold impossible parameters.
type Validator interface {
	Validate() error
}

// DataValidator is a likelihood under which some values of y are impossible.
type DataValidator interface {
	// ValidateData passes over any NaN, which marks a missing measurement.
	ValidateData(y []complex128) error
}

// RealValued is a likelihood whose y may depend on Re u alone. Its score has the same
// definition as any other, so where u is real with variance s, the score and weight on
// the real line are 2g and 4w at c = 2s.
type RealValued interface {
	IsReal() bool
}

// RealFormer is a likelihood with a counterpart that is [RealValued]. Estimators turn to it
// when A, y and the prior are all real.
type RealFormer interface {
	RealForm() Likelihood
}

// ErrIncomplete is wrapped by the error of a [Validator] whose only fault is that some
// parameters are left out. If it is a [Learner], they can be learned.
var ErrIncomplete = denoisers.ErrIncomplete

// Learner is a likelihood that can learn the parameters that were left out of it. The
// likelihoods that it returns are complete, and keep the parameters that it was given.
type Learner interface {
	// Guess returns a likelihood to start from, given the measurements that are not missing.
	Guess(y []complex128) (Likelihood, error)

	// Learn makes a step of expectation maximisation from current, which is what Guess or
	// Learn last returned. The other arguments are those of Score.
	Learn(current Likelihood, y, z []complex128, c []float64) (next Likelihood, err error)
}
