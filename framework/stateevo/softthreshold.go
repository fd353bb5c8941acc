package stateevo

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// withSignal gives a soft threshold, which is no distribution, a true prior: the one that
// is named, from which it takes what it leaves out, or else its own signal, of unit variance
// unless it says otherwise. Any other model is returned as it is.
func (m Model) withSignal() (Model, error) {
	truth := m.truth()
	if own, ok := truth.Prior.(denoisers.SoftThreshold); ok {
		if own.Rho == 0 {
			return m, errors.New("soft-threshold does not say what x comes from; add rho=…, or name a true prior")
		}
		own.Var = cmp.Or(own.Var, 1)
		truth.Prior = own.Signal()
		m.Truth = &truth
	}
	soft, ok := m.Prior.(denoisers.SoftThreshold)
	if !ok {
		return m, nil
	} else if err := capability.Validate(truth.Prior); err != nil {
		return m, fmt.Errorf("the truth: %w", err)
	}
	if zero := weigh(truth.Prior, []complex128{0}); soft.Rho == 0 && zero != nil && zero[0] > 1e-6 {
		soft.Rho = 1 - zero[0]
	} else if soft.Rho == 0 && soft.Threshold == 0 {
		return m, errors.New("the best threshold depends on how many entries are zero, which the true prior does not say; give soft-threshold threshold=… or rho=…")
	}
	mean, variance := truth.Prior.Moments()
	soft.Rho = cmp.Or(soft.Rho, 1)
	soft.Var, soft.Real = cmp.Or(soft.Var, (variance+num.Abs2(mean))/soft.Rho), soft.Real || capability.IsReal(truth.Prior)
	if soft.Real && !capability.IsReal(truth.Prior) {
		return m, errors.New("soft-threshold has real=true, but the true prior is complex; give real=true to both, or to neither")
	}
	m.Prior = soft
	return m, nil
}

// thresholdModel keeps what [Threshold] reads of a model.
func (m Model) thresholdModel() (Model, error) {
	kept := Model{Prior: m.Prior, RealAMP: m.RealAMP, Seed: m.Seed}
	if _, soft := m.Prior.(denoisers.SoftThreshold); soft {
		kept.Truth = m.Truth
	}
	return kept.withSignal()
}
