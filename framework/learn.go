package framework

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/capability"
)

// firstNoise is the share of y's power that is taken for noise at the start.
const firstNoise = 0.01

// guess starts what is left out of the model from the power of the data.
func (m *model) guess(matrix *setup, learnNoise bool) error {
	n, err := matrix.norms()
	if err != nil {
		return err
	}
	data, err := m.measure(n.rows, 1)
	if err != nil {
		return err
	}
	// A y of zeros has no scale, and nothing to learn from.
	if m.learnNoise = learnNoise && data.heard; m.learnNoise {
		m.noise = firstNoise * data.y / data.rows
	}
	incomplete := capability.Validate(m.prior)
	if incomplete == nil {
		return nil
	}
	learner, ok := m.prior.(denoisers.Learner)
	if !ok {
		return fmt.Errorf("%w; it has no Guess and Learn methods", incomplete)
	}
	power := cmp.Or(max(data.y-data.rows*m.noise, data.y/10), data.rows*m.noise, data.a) / data.a
	if m.prior, err = learner.Guess(power, data.rows/float64(len(n.cols))); err != nil {
		return fmt.Errorf("the prior cannot start to learn what is left out of it: %w", err)
	}
	if data.heard {
		m.learner = learner
	}
	return capability.Validate(m.prior)
}

// learnPrior denoises, and takes the prior that best explains that posterior.
func (s *messages) learnPrior() error {
	next, err := s.learner.Learn(s.prior, s.nextMean, s.nextVariance, s.cavityMean, s.cavityVariance)
	if err != nil {
		return err
	}
	if err := capability.Validate(next); err != nil {
		return errors.New("it learned impossible parameters: " + err.Error())
	}
	s.prior = next
	s.setMoments()
	return nil
}

// improveNoise is a step of expectation maximisation:
//
//	σ² ← mean_a (|σ² g_a|² + σ² V_a/(σ²+V_a))
//
// A measurement that a rotation left with noise alone has V_a = 0.
func (s *messages) improveNoise(f fit) {
	rows := s.data.rows + s.restCount
	if next := (f.residual + s.restPower + s.noise*(s.data.rows-f.spare)) / rows; next >= 0 {
		s.noise = min(max(s.keep.damp(&s.noise, next), s.meanFloor), (s.data.y+s.restPower)/rows)
	}
}
