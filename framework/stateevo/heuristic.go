package stateevo

import (
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// withSignal gives a [denoisers.Tuner], which is no distribution, a true prior: the one that
// is named, or else its typical signal. It is then tuned to that. Any other model is returned as it is.
func (m Model) withSignal() (_ Model, err error) {
	truth := m.truth()
	if own, ok := truth.Prior.(denoisers.Tuner); ok {
		if truth.Prior, err = own.TypicalSignal(); err != nil {
			return m, err
		}
		m.Truth = &truth
	}
	tuner, ok := m.Prior.(denoisers.Tuner)
	if !ok {
		return m, nil
	} else if err := capability.Validate(truth.Prior); err != nil {
		return m, fmt.Errorf("the truth: %w", err)
	}
	m.Prior, err = tuner.Tune(truth.Prior)
	return m, err
}

// thresholdModel keeps what [Threshold] reads of a model.
func (m Model) thresholdModel() (Model, error) {
	kept := Model{Prior: m.Prior, RealAMP: m.RealAMP, Seed: m.Seed, Profile: m.Profile}
	if capability.IsHeuristic(m.Prior) {
		kept.Truth = m.Truth
	}
	return kept.withSignal()
}
