package denoise

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// pointSigma, times the prior's power, is a Σ at which z(0,Σ) is the chance of exactly zero.
const pointSigma = 1e-40

// Activity returns each entry's posterior probability of not being zero.
func (d *Denoiser) Activity(r []complex128, sigma []float64) ([]float64, error) {
	activity := make([]float64, len(r))
	for k := range d.parts {
		p := &d.parts[k]
		if err := p.activity(activity[p.From:p.To], r[p.From:p.To], sigma[p.From:p.To]); err != nil {
			return nil, fmt.Errorf("the prior %v cannot say which entries are zero: %w", d.Prior(), err)
		}
	}
	if i := slices.IndexFunc(activity, func(p float64) bool { return !(p >= 0 && p <= 1) }); i >= 0 {
		return nil, fmt.Errorf("the prior %v gives entry %d the probability %g", d.Prior(), i, activity[i])
	}
	return activity, nil
}

func (p *part) activity(activity []float64, r []complex128, sigma []float64) error {
	for _, candidate := range []any{p.coupled, p.prior} {
		if detector, ok := candidate.(denoisers.Detector); ok {
			if err := detector.Activity(activity, r, sigma); !errors.Is(err, errors.ErrUnsupported) {
				return err
			}
		}
	}
	normalizer, ok := p.prior.(denoisers.Normalizer)
	if !ok || p.coupled != nil {
		return errors.New("it has no Activity method, nor is it a separable prior with a LogZ method")
	}
	// P(x = 0 | R) = P(x = 0)·exp(−|R|²/Σ)/z(R,Σ)
	logZero := make([]float64, len(r))
	err := normalizer.LogZ(logZero, make([]complex128, len(r)), slices.Repeat([]float64{pointSigma * (p.variance + num.Abs2(p.Mean))}, len(r)))
	if err == nil {
		err = normalizer.LogZ(activity, r, sigma)
	}
	for i, logZ := range activity {
		activity[i] = -math.Expm1(min(logZero[i]-num.Abs2(r[i])/sigma[i]-logZ, 0)) + 0
	}
	return err
}
