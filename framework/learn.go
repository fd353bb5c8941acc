package framework

import (
	"cmp"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/likelihood"
)

// firstNoise is the share of y's power that is taken for noise at the start.
const firstNoise = 0.01

// A step of this share of the error bars ends a run that learns. On real data the
// parameters creep on for thousands of iterations, to no effect. A grown mixture has
// more of them, and creeps towards fitting chance.
const (
	learningDrift = 1e-3
	grownDrift    = 5e-3
)

// learning is what a run learns by expectation maximisation, a step in each iteration.
type learning struct {
	prior denoisers.Learner // nil if the prior is fixed
	noise bool

	likelihood likelihood.Learner // nil if the likelihood is fixed

	grows bool // the prior is the default mixture, and may yet get more parts
}

func (l learning) active() bool { return l.prior != nil || l.noise }

// review reports whether it has changed the model, so that the run must go on.
func (l *learning) review(r *run, p progress, settled bool) bool {
	if !l.grows || r.searching || p.iterations == r.rule.Limit() || !settled && p.Drift > growDrift && p.iterations < growIterations {
		return false
	}
	l.grows = false
	grown := grow(r.x, r.model.orthogonalRows)
	if grown {
		r.rule.Drift = max(r.rule.Drift, grownDrift)
	}
	return grown
}

// guess starts what is left out of the model from the power of the data.
func (m *model) guess(learnNoise bool) error {
	rowPowers, err := m.matrix.rowNorms()
	if err != nil {
		return err
	}
	return m.guessFrom(rowPowers, learnNoise)
}

// guessFrom leaves out the rows whose power is given as 0.
func (m *model) guessFrom(rowPowers []float64, learnNoise bool) error {
	_, cols := m.a.Dims()
	data, err := m.measure(rowPowers, 1)
	if err != nil {
		return err
	}
	// A y of zeros has no scale, and nothing to learn from.
	if m.learning.noise = learnNoise && data.nonZero; m.learning.noise {
		m.y.noise = firstNoise * data.y / data.rows
	}
	incomplete := capability.Validate(m.prior)
	if incomplete == nil {
		return nil
	}
	learner, ok := m.prior.(denoisers.Learner)
	if !ok {
		return fmt.Errorf("%w; it has no Guess and Learn methods", incomplete)
	}
	power := cmp.Or(max(data.y-data.rows*m.y.noise, data.y/10), data.rows*m.y.noise, data.a) / data.a
	if m.prior, err = learner.Guess(power, data.rows/float64(cols)); err != nil {
		return fmt.Errorf("the prior cannot start to learn what is left out of it: %w", err)
	}
	if data.nonZero {
		m.learning.prior = learner
	}
	return capability.Validate(m.prior)
}
