package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
)

var _ interface {
	denoisers.Validator
	denoisers.Sampler
	denoisers.Normalizer
	denoisers.Splitter
	denoisers.Learner
} = ring{}

// ring is 0 with probability 1−ρ, and otherwise a·e^{iθ} with θ uniform.
type ring struct {
	radius, rho float64 // a and ρ; 0 if left to be learned
}

// String returns the SPEC, by which a learned prior crosses to the host.
func (p ring) String() string { return "ring:radius=" + spell(p.radius) + ",rho=" + spell(p.rho) }

func spell(value float64) string {
	if value == 0 {
		return "learn"
	}
	return fmt.Sprint(value)
}

func (p ring) Validate() error {
	switch {
	case p.radius != 0 && !(p.radius > 1e-150 && p.radius < 1e150):
		return fmt.Errorf("radius must be positive, with a square that double precision holds, not %g", p.radius)
	case !(p.rho >= 0 && p.rho <= 1):
		return fmt.Errorf("rho must be above 0 and at most 1, not %g", p.rho)
	case p.radius == 0 || p.rho == 0:
		return fmt.Errorf("%w; only a solve that learns can do without radius=… or rho=…", denoisers.ErrIncomplete)
	}
	return nil
}

func (p ring) Moments() (mean complex128, variance float64) { return 0, p.rho * p.radius * p.radius }

func (p ring) Sample(x []complex128, rng *rand.Rand) error {
	for i := range x {
		x[i] = 0
		if rng.Float64() < p.rho {
			x[i] = cmplx.Rect(p.radius, 2*math.Pi*rng.Float64())
		}
	}
	return nil
}

// phase describes the posterior of a non-zero entry's angle to R, which is von
// Mises with κ = 2a|R|/Σ.
func (p ring) phase(modulus, sigma float64) (logI0e, cos, oneLessCos float64) {
	return bessel(min(2*p.radius*(modulus/sigma), 1e300))
}

// chances returns the posterior probabilities that an entry is and is not zero,
// given the log of the likelihood ratio of the two cases.
func (p ring) chances(logRatio float64) (off, on float64) {
	if p.rho == 1 {
		return 0, 1
	}
	odds := p.rho / (1 - p.rho) * math.Exp(logRatio)
	return 1 / (1 + odds), 1 / (1 + 1/odds)
}

// posterior gives an entry's chances, and the mean cosine of its angle to R if it is not zero.
func (p ring) posterior(modulus, sigma float64) (off, on, cos, oneLessCos float64) {
	logI0e, cos, oneLessCos := p.phase(modulus, sigma)
	off, on = p.chances(p.radius*((2*modulus-p.radius)/sigma) + logI0e)
	return off, on, cos, oneLessCos
}

// Denoise has f_a = on·a·cos·R/|R| and f_c = on·a²·(1 − cos² + off·cos²).
func (p ring) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	for i := range r {
		modulus := cmplx.Abs(r[i])
		off, on, cos, oneLessCos := p.posterior(modulus, sigma[i])
		mean[i] = 0
		if length := on * p.radius * cos; modulus > 0 {
			mean[i] = complex(length*(real(r[i])/modulus), length*(imag(r[i])/modulus))
		}
		variance[i] = on * p.radius * p.radius * (oneLessCos*(1+cos) + off*cos*cos)
	}
	return nil
}

// LogZ has z = (1−ρ) exp(−|R|²/Σ) + ρ exp(−(|R|−a)²/Σ) e^{−κ} I₀(κ).
func (p ring) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	for i := range r {
		modulus := cmplx.Abs(r[i])
		logI0e, _, _ := p.phase(modulus, sigma[i])
		zero := math.Log1p(-p.rho) - modulus*(modulus/sigma[i])
		circle := math.Log(p.rho) - (modulus-p.radius)*((modulus-p.radius)/sigma[i]) + logI0e
		if logZ[i] = max(zero, circle); !math.IsInf(logZ[i], -1) {
			logZ[i] += math.Log1p(math.Exp(-math.Abs(zero - circle)))
		}
	}
	return nil
}

// Guess shares the power ρa² between the parameters that are left out.
func (p ring) Guess(power, rate float64) (denoisers.Prior, error) {
	if p.rho == 0 {
		if p.rho = min(rate, 1) / 2; p.radius != 0 {
			p.rho = min(power/(p.radius*p.radius), 0.9) // from 1, ρ could never fall
		}
	}
	if p.radius == 0 {
		p.radius = math.Sqrt(power / p.rho)
	}
	return p, nil
}

// Learn has ρ = mean(on), and a = Σ(on·cos·|R|/Σ) / Σ(on/Σ).
func (p ring) Learn(current denoisers.Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (denoisers.Prior, error) {
	last := current.(ring)
	var count, along, weight float64
	for i := range r {
		modulus := cmplx.Abs(r[i])
		_, on, cos, _ := last.posterior(modulus, sigma[i])
		count, along, weight = count+on, along+on*cos*modulus/sigma[i], weight+on/sigma[i]
	}
	next := last
	if p.rho == 0 && count > 0 {
		next.rho = count / float64(len(r))
	}
	if p.radius == 0 && along > 0 {
		next.radius = along / weight
	}
	if next.Validate() != nil { // the data show no signal
		next = last
	}
	return next, last.Denoise(mean, variance, r, sigma)
}
