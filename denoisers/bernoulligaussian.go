package denoisers

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
)

var (
	_ builtin   = BernoulliGaussian{}
	_ Composite = BernoulliGaussian{}
	_ Learner   = BernoulliGaussian{}
)

// BernoulliGaussian is the sparse prior (1−Rho) δ₀ + Rho CN(Mean, Var); if Real is
// set, the non-zero entries are N(Mean, Var) on the real line. A Rho or Var of 0 is
// left to be learned. Its SPEC name is "bernoulli-gaussian".
type BernoulliGaussian struct {
	Rho  float64    // ρ
	Mean complex128 // μ
	Var  float64    // τ
	Real bool
}

var bernoulliGaussianFamily = Family{
	Name:    "bernoulli-gaussian",
	Summary: "zero, or with probability rho a draw from a normal distribution",
	Params: []Param{
		{Name: "rho", Summary: "the fraction of entries that are not zero", Default: learn},
		{Name: "mean", Summary: "the mean of the non-zero entries, real or complex, or learn", Default: "0"},
		{Name: "var", Summary: "the variance of the non-zero entries", Default: learn},
		realParam,
	},
	New: func(args *Args) (Prior, error) {
		s := Sparse{readRho(args), readGaussian(args)}
		if _, given := s.Slab.(Gaussian); given {
			return asBernoulliGaussian(s, nil)
		}
		return s, nil
	},
}

func (b BernoulliGaussian) active() Gaussian { return Gaussian{Mean: b.Mean, Var: b.Var, Real: b.Real} }

// Validate implements [Validator].
func (b BernoulliGaussian) Validate() error { return checkRho(b.Rho, b.active().Validate()) }

// Moments implements [Prior].
func (b BernoulliGaussian) Moments() (mean complex128, variance float64) {
	return num.Scale(b.Rho, b.Mean), b.Rho * (b.Var + (1-b.Rho)*num.Abs2(b.Mean))
}

// IsReal implements [RealValued].
func (b BernoulliGaussian) IsReal() bool { return b.Real }

// Components implements [Composite].
func (b BernoulliGaussian) Components() ([]Component, error) {
	if b.Rho == 1 {
		return b.active().Components()
	}
	return []Component{{Weight: 1 - b.Rho}, {b.Rho, b.Mean, b.Var}}, b.Validate()
}

// Marginals implements [Splitter].
func (b BernoulliGaussian) Marginals() (re, im Prior, err error) {
	if b.Real {
		return b, origin{}, b.Validate()
	}
	x, y := b.active().parts()
	return BernoulliGaussian{b.Rho, x.Mean, x.Var, true}, BernoulliGaussian{b.Rho, y.Mean, y.Var, true}, b.Validate()
}

// String returns the SPEC of b.
func (b BernoulliGaussian) String() string {
	return fmt.Sprintf("%s:rho=%s,%s", bernoulliGaussianFamily.Name, formatLearnable(b.Rho), b.active().arguments())
}

// leastMixedRho keeps a spike's odds too low to matter where a mixture rounds exp(−q) to 0.
const leastMixedRho = 1e-100

// Denoise implements [Prior]. With (m, v) the posterior of a non-zero entry and π
// the probability that the entry is one,
//
//	f_a = πm,   f_c = πv + π(1−π)|m|².
func (b BernoulliGaussian) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if err := check(b, len(r), len(mean), len(variance), len(sigma)); err != nil {
		return err
	}
	if b.Rho == 1 {
		return b.active().Denoise(mean, variance, r, sigma)
	}
	if b.Mean == 0 && b.Rho > leastMixedRho {
		b.active().denoiseBeside(newSpike(b.Rho), vectors{mean, variance, r, sigma})
		return nil
	}
	s, priorOdds := b.active().slab(), (1-b.Rho)/b.Rho
	for i := range r {
		ri, sig := s.project(r[i]), sigma[i]
		m, v := s.posterior(ri, sig)

		// (1−π)/π = (1−ρ)/ρ · ((T+Σ)/Σ)^d · exp(−q)
		spread := (s.width + sig) / sig
		if s.onLine() {
			spread = math.Sqrt(spread)
		}
		q := s.advantage(ri, sig)
		odds := priorOdds * spread
		if math.Abs(q) < 700 {
			odds *= num.Decay(q)
		} else {
			odds *= math.Exp(-q)
		}
		on := 1 / (1 + odds)
		off := odds * on
		if !(odds <= math.MaxFloat64) { // a factor overflowed
			logOdds := math.Log(b.Rho) - math.Log1p(-b.Rho) + s.logShrink(sig) + q
			on, off = 1/(1+math.Exp(-logOdds)), 1/(1+math.Exp(logOdds))
		}

		mean[i] = num.Scale(on, m)
		variance[i] = on*v + off*real(mean[i])*real(m) + off*imag(mean[i])*imag(m)
	}
	return nil
}

// advantage returns q = |R|²/Σ − |R−μ|²/(T+Σ). The two terms cancel when Σ is
// large, so it is computed as (T|R|²/Σ + Re((2R−μ)μ*))/(T+Σ).
func (s slab) advantage(r complex128, sigma float64) float64 {
	gain := s.width / (s.width + sigma)
	q := gain*real(r)*(real(r)/sigma) + gain*imag(r)*(imag(r)/sigma)
	if s.mean != 0 {
		beyond := r + r - s.mean
		q += (real(beyond)*real(s.mean) + imag(beyond)*imag(s.mean)) / (s.width + sigma)
	}
	return q
}

// LogZ implements [Normalizer].
func (b BernoulliGaussian) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(b, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	s, logOn, logOff := b.active().slab(), math.Log(b.Rho), math.Log1p(-b.Rho)
	for i := range r {
		logZ[i] = num.LogAdd(logOn+s.logZ(r[i], sigma[i]), logOff-num.Abs2(r[i])/sigma[i])
	}
	return nil
}

// Guess implements [Learner].
func (b BernoulliGaussian) Guess(power, rate float64) (Prior, error) {
	return asBernoulliGaussian(b.sparse().Guess(power, rate))
}

// Learn implements [Learner].
func (b BernoulliGaussian) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	now, ok := current.(BernoulliGaussian)
	if !ok {
		return nil, errNotCurrent(current)
	}
	return asBernoulliGaussian(b.sparse().Learn(now.sparse(), mean, variance, r, sigma))
}

func (b BernoulliGaussian) sparse() Sparse { return Sparse{b.Rho, b.active()} }

func asBernoulliGaussian(prior Prior, err error) (Prior, error) {
	if err != nil {
		return nil, err
	}
	s := prior.(Sparse)
	g := s.Slab.(Gaussian)
	return BernoulliGaussian{s.Rho, g.Mean, g.Var, g.Real}, nil
}

// Sample implements [Sampler].
func (b BernoulliGaussian) Sample(x []complex128, rng *rand.Rand) error {
	if err := b.Validate(); err != nil {
		return err
	}
	for i := range x {
		x[i] = 0
		if rng.Float64() < b.Rho {
			x[i] = b.active().draw(rng)
		}
	}
	return nil
}
