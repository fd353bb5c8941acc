// Package denoise gives a run one kind of denoiser, whether its prior is fixed or learned,
// separable or coupled, and the same for all of x or not.
package denoise

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Part is some consecutive entries of x. Each part learns for itself.
type Part struct {
	denoisers.Layout
	Prior denoisers.Prior // nil means the plan's
}

// Plan is a prior as a run starts from it.
type Plan struct {
	Prior   denoisers.Prior
	Learner denoisers.Learner // nil if the prior is complete or coupled
	Parts   []Part

	// Power, if set, is E|x|² for a prior that finds its own scale once it has seen a cavity.
	Power float64
}

// NewPlan takes a prior whose only fault may be that parameters are left out.
func NewPlan(prior denoisers.Prior, layouts []denoisers.Layout) (Plan, error) {
	p := Plan{Prior: prior, Parts: make([]Part, len(layouts))}
	for k, layout := range layouts {
		p.Parts[k].Layout = layout
	}
	if p.Coupled() {
		return p, nil
	}
	incomplete := capability.Validate(prior)
	if incomplete == nil {
		return p, nil
	}
	var ok bool
	if p.Learner, ok = prior.(denoisers.Learner); !ok || !errors.Is(incomplete, denoisers.ErrIncomplete) {
		return p, fmt.Errorf("%w; it has no Guess and Learn methods", incomplete)
	}
	return p, nil
}

// With returns the plan of another prior on the same parts.
func (p Plan) With(prior denoisers.Prior) (Plan, error) {
	layouts := make([]denoisers.Layout, len(p.Parts))
	for k, part := range p.Parts {
		layouts[k] = part.Layout
	}
	return NewPlan(prior, layouts)
}

// Coupled reports a prior that has to be called once an iteration, with all of each part.
func (p Plan) Coupled() bool {
	_, coupled := p.Prior.(denoisers.Coupled)
	return coupled
}

// Learns reports a prior that takes anything from the data.
func (p Plan) Learns() bool { return p.Learner != nil || p.Coupled() }

// Guess starts what is left out, for a signal with E|x|² near power and rate measurements for each entry.
func (p Plan) Guess(power, rate float64) (_ Plan, err error) {
	switch {
	case !p.Learns():
		return p, nil
	case p.Coupled() || len(p.Parts) > 1:
		p.Power = power
		return p, nil
	}
	if p.Prior, err = p.Learner.Guess(power, rate); err != nil {
		return p, fmt.Errorf("the prior cannot start to learn what is left out of it: %w", err)
	}
	return p, capability.Validate(p.Prior)
}

// Moments are those from which a run starts.
func (p Plan) Moments() (mean complex128, variance float64) { return p.momentsOf(p.Prior) }

func (p Plan) momentsOf(prior denoisers.Prior) (mean complex128, variance float64) {
	if p.Power > 0 && p.Learner != nil {
		return 0, p.Power
	}
	mean, variance = prior.Moments()
	return mean, cmp.Or(variance, p.Power)
}
