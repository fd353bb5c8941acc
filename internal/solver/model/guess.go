package model

import (
	"cmp"
	"errors"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// firstNoise is the share of y's power that is taken for noise at the start.
const firstNoise = 0.01

// Guess starts what is left out of the model from the power of the data.
func (m *Model) Guess(learnNoise bool) error {
	rowPowers, err := m.Matrix.RowNorms()
	if err != nil {
		return err
	}
	return m.GuessFrom(rowPowers, learnNoise)
}

// GuessFrom leaves out the rows whose power is given as 0.
func (m *Model) GuessFrom(rowPowers []float64, learnNoise bool) error {
	_, cols := m.A.Dims()
	data, err := m.Measure(rowPowers, 1)
	if err != nil {
		return err
	}
	// A y of zeros has no scale, and nothing to learn from.
	if m.LearnsNoise = learnNoise && data.NonZero; m.LearnsNoise {
		m.Y.Noise = firstNoise * data.Y / data.Rows
	}
	power := cmp.Or(max(data.Y-data.Rows*m.Y.Noise, data.Y/10), data.Rows*m.Y.Noise, data.A) / data.A
	if m.Prior, err = m.Prior.Guess(power, data.Rows/float64(cols)); !data.NonZero && m.Prior.Power == 0 {
		m.Prior.Learner = nil
	}
	return err
}

// WithPrior returns the model under another prior, which may leave parameters out.
func (m Model) WithPrior(prior denoisers.Prior) (_ Model, err error) {
	m.Grows = false
	if m.Prior, err = m.Prior.With(prior); err == nil {
		err = m.Guess(m.LearnsNoise)
	}
	return m, err
}

// setLikelihood guesses what is left out of the likelihood, and finds the scale of x where
// y's own power does not tell it.
func (m *Model) setLikelihood(l likelihood.Likelihood) error {
	y := &m.Y
	scorer, err := score.New(l, m.Real)
	if err != nil || scorer.Gaussian() && !y.Intercept && y.MeanNoise == 0 {
		return err
	}
	n, err := m.Matrix.Norms()
	if err != nil {
		return err
	}
	y.Signal = 1 // so that only A is checked
	data, err := m.Measure(n.Rows, 1)
	if err != nil {
		return err
	}
	var present []complex128
	for a, power := range n.Rows {
		if power > 0 && !y.Missing(a) {
			present = append(present, y.Values[a])
		}
	}
	if scorer, m.LikelihoodLearner, err = scorer.Guess(present); err != nil {
		return err
	}
	if y.Survey, err = scorer.Survey(score.Rows{Y: y.Values, Power: n.Rows, Noise: y.givenNoise}, y.Intercept); err != nil {
		return err
	}
	if y.Survey.PhaseBlind && y.Intercept {
		return errors.New("an intercept cannot be estimated from measurements that are blind to phase")
	}
	if !scorer.Gaussian() || y.Intercept {
		y.Scorer = scorer
	}
	// If y has no scale, x takes the prior's, or that at which the noise is faint, or else Ax has power 1.
	if y.Signal = cmp.Or(y.Survey.Power, cmp.Or((y.Noise+y.MeanNoise)/firstNoise, 1)*data.Rows/data.A); !m.Prior.Learns() {
		m.takePriorScale()
	}
	m.planWarmUp(n.Rows, data)
	return nil
}

// takePriorScale gives a y that has no scale that of the prior, which must be complete or guessed.
func (m *Model) takePriorScale() {
	if m.Y.ScaleFree() {
		mean, variance := m.Prior.Moments()
		last := m.Y.Signal
		if m.Y.Signal = num.Abs2(mean) + variance; m.LearnsNoise {
			m.Y.Noise *= m.Y.Signal / last
		}
	}
}
