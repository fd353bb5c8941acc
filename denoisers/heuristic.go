package denoisers

import (
	"cmp"
	"errors"
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ interface {
	Heuristic
	Tuner
} = SoftThreshold{}

// Heuristic is a denoiser that may be no posterior mean, as [SoftThreshold] is none. Its
// f_c is then only the slope Σ ∂f_a/∂R that AMP needs, and its variances are no error bars.
type Heuristic interface {
	IsHeuristic() bool
}

// Tuner is a [Heuristic] that suits itself to the distribution of x, where that is known,
// as it is in state evolution.
type Tuner interface {
	// Tune fills in the parameters that are left out. The signal is valid and complete.
	Tune(signal Prior) (Prior, error)

	// TypicalSignal returns the distribution that stands for x when none is named.
	TypicalSignal() (Prior, error)
}

// IsHeuristic implements [Heuristic].
func (SoftThreshold) IsHeuristic() bool { return true }

// TypicalSignal implements [Tuner] with [SoftThreshold.Signal], whose Var is 1 if it is left out.
func (s SoftThreshold) TypicalSignal() (Prior, error) {
	if s.Rho == 0 {
		return nil, errors.New("soft-threshold does not say what x comes from; add rho=…, or name a true prior")
	}
	s.Var = cmp.Or(s.Var, 1)
	return s.Signal(), nil
}

// Tune implements [Tuner]. It takes Rho, Var and Real from the signal.
func (s SoftThreshold) Tune(signal Prior) (Prior, error) {
	if zeros := shareOfZeros(signal); s.Rho == 0 && zeros > 1e-6 {
		s.Rho = 1 - zeros
	} else if s.Rho == 0 && s.Threshold == 0 {
		return nil, errors.New("the best threshold depends on how many entries are zero, which the true prior does not say; give soft-threshold threshold=… or rho=…")
	}
	if s.Real && !onRealLine(signal) {
		return nil, errors.New("soft-threshold has real=true, but the true prior is complex; give real=true to both, or to neither")
	}
	mean, variance := signal.Moments()
	s.Rho = cmp.Or(s.Rho, 1)
	s.Var, s.Real = cmp.Or(s.Var, (variance+num.Abs2(mean))/s.Rho), onRealLine(signal)
	return s, nil
}

// shareOfZeros is z at R = 0 as Σ → 0, or 0 if the prior does not know its z.
func shareOfZeros(prior Prior) float64 {
	_, variance := prior.Moments()
	var logZ [1]float64
	if n, ok := prior.(Normalizer); !ok || n.LogZ(logZ[:], []complex128{0}, []float64{1e-20 * variance}) != nil {
		return 0
	}
	return math.Exp(logZ[0])
}
