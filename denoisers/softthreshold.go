package denoisers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
)

var (
	_ Validator = SoftThreshold{}
	_ Sampler   = SoftThreshold{}
	_ Splitter  = SoftThreshold{}
	_ Learner   = SoftThreshold{}
)

// SoftThreshold is the LASSO's denoiser: it shortens R by Threshold standard deviations of
// the noise, or to zero. It is not the posterior mean of any prior. Its f_c is Σ ∂f_a/∂R,
// which AMP needs, and no measure of its error. Its SPEC name is "soft-threshold".
//
// Rho and Var describe the signal that it is meant for, and that [SoftThreshold.Signal]
// returns. If they are 0, a solve sets them from the power and the number of the measurements.
type SoftThreshold struct {
	Threshold float64 // κ; 0 means the one that needs the fewest measurements at Rho
	Rho       float64
	Var       float64
	Real      bool
}

var softThresholdFamily = Family{
	Name:    "soft-threshold",
	Summary: "the LASSO's denoiser, as a baseline; it is no posterior mean",
	Params: []Param{
		{Name: "threshold", Summary: "in standard deviations of the noise; best needs the fewest measurements at rho", Default: "best"},
		{Name: "rho", Summary: "the fraction of the signal's entries that are not zero", Default: learn},
		{Name: "var", Summary: "the variance of those entries", Default: learn},
		realParam,
	},
	New: func(args *Args) (Prior, error) {
		s := SoftThreshold{Rho: readRho(args), Var: args.Learnable("var"), Real: args.Bool("real")}
		if !spec.Is(args, "threshold", "best") && !spec.Is(args, "threshold", "auto") {
			s.Threshold = args.Learnable("threshold")
		}
		return s, nil
	},
}

// Signal returns the distribution that stands for x where s has to be drawn from.
func (s SoftThreshold) Signal() BernoulliGaussian {
	return BernoulliGaussian{Rho: s.Rho, Var: s.Var, Real: s.Real}
}

// Validate implements [Validator].
func (s SoftThreshold) Validate() error {
	if !(s.Threshold >= 0 && s.Threshold <= hugeScale) {
		return fmt.Errorf("threshold must be positive and finite, not %g", s.Threshold)
	}
	return s.Signal().Validate()
}

// Moments implements [Prior], with those of the signal.
func (s SoftThreshold) Moments() (mean complex128, variance float64) { return s.Signal().Moments() }

// IsReal implements [RealValued].
func (s SoftThreshold) IsReal() bool { return s.Real }

// Sample implements [Sampler], with draws of the signal.
func (s SoftThreshold) Sample(x []complex128, rng *rand.Rand) error { return s.Signal().Sample(x, rng) }

// Marginals implements [Splitter]: Re x and Im x are shortened separately.
func (s SoftThreshold) Marginals() (re, im Prior, err error) {
	if s.Real {
		return s, origin{}, s.Validate()
	}
	part := SoftThreshold{s.Threshold, s.Rho, s.Var / 2, true}
	return part, part, s.Validate()
}

// String returns the SPEC of s.
func (s SoftThreshold) String() string {
	text := softThresholdFamily.Name + ":"
	if s.Threshold != 0 {
		text += fmt.Sprintf("threshold=%g,", s.Threshold)
	}
	return text + "rho=" + formatLearnable(s.Rho) + ",var=" + formatLearnable(s.Var) + realSuffix(s.Real)
}

// Denoise implements [Prior]. It needs Threshold or Rho, and not Var. With θ = κ√Σ on the
// plane and κ√(Σ/2) on the line, f_a = R·max(1 − θ/|R|, 0).
func (s SoftThreshold) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	err := check(s, len(r), len(mean), len(variance), len(sigma))
	if err != nil && (s.Threshold == 0 && s.Rho == 0 || !errors.Is(err, ErrIncomplete)) {
		return err
	}
	kappa, share := s.kappa(), dimensions(s.Real)/2
	for i := range r {
		size, direction := polar(r[i], s.Real)
		mean[i], variance[i] = 0, 0
		if cut := kappa * math.Sqrt(share*sigma[i]); size > cut {
			// The slope is 1 along R, and 1 − θ/|R| across it.
			mean[i], variance[i] = num.Scale(size-cut, direction), sigma[i]/2*(1+(2*share-1)*(1-cut/size))
		}
	}
	return nil
}

// worstRisk returns the squared error under unit noise when the non-zero entries are huge,
// which is also the least α for exact recovery, and its derivative in κ.
func (s SoftThreshold) worstRisk(kappa float64) (risk, slope float64) {
	tail := math.SqrtPi * math.Erfc(kappa)
	atZero, slopeAtZero := math.Exp(-kappa*kappa)-kappa*tail, -tail
	if s.Real {
		tails, heights := math.Erfc(kappa/math.Sqrt2), math.Sqrt(2/math.Pi)*math.Exp(-kappa*kappa/2)
		atZero, slopeAtZero = (1+kappa*kappa)*tails-kappa*heights, 2*(kappa*tails-heights)
	}
	return s.Rho*(1+kappa*kappa) + (1-s.Rho)*atZero, 2*s.Rho*kappa + (1-s.Rho)*slopeAtZero
}

func (s SoftThreshold) kappa() float64 {
	if s.Threshold > 0 {
		return s.Threshold
	}
	return bisect(0, 40, func(kappa float64) bool {
		_, slope := s.worstRisk(kappa)
		return slope < 0
	})
}

// bisect returns the last point from lo on at which a condition holds, to rounding.
func bisect(lo, hi float64, holds func(float64) bool) float64 {
	for range 64 {
		if mid := (lo + hi) / 2; holds(mid) {
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo
}

// Guess implements [Learner]. Rho is taken to be the most that can be recovered at the rate.
func (s SoftThreshold) Guess(power, rate float64) (Prior, error) {
	if err := s.Validate(); !errors.Is(err, ErrIncomplete) {
		return s, err
	}
	s.Rho = cmp.Or(s.Rho, bisect(1e-9, 0.5, func(rho float64) bool {
		best := SoftThreshold{Rho: rho, Real: s.Real}
		risk, _ := best.worstRisk(best.kappa())
		return risk < rate
	}))
	s.Var = cmp.Or(s.Var, usable(power/s.Rho, 1))
	return s, nil
}

// Learn implements [Learner]. There is no likelihood to raise, so it keeps the guess.
func (SoftThreshold) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	if _, ok := current.(SoftThreshold); !ok {
		return nil, errNotCurrent(current)
	}
	return current, current.Denoise(mean, variance, r, sigma)
}
