package framework

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// observed is y as a model holds it.
type observed struct {
	values []complex128 // 0 where one is missing
	noise  float64      // σ²

	// rowNoise is the least σ² of each row, and infinite for a missing one. It may be nil.
	rowNoise  []float64
	meanNoise float64 // of the variances that were given row by row

	scorer    score.Scorer // its likelihood is nil in a plain model
	intercept bool
	survey    score.Survey
	signal    float64 // if not 0, the E|x|² that y implies; otherwise y's own power tells
	stated    bool    // the problem names its likelihood, even if that is Gaussian

	// Measurements that a rotation left with noise alone: their power and number.
	restPower, restCount float64

	// whitened is set if the rows were rescaled for a rotation.
	whitened *whitening
}

// plain reports y = Ax + w. The noise may still differ from row to row.
func (y *observed) plain() bool { return y.scorer.Likelihood == nil }

// gaussian reports y = Ax + w, with or without an intercept.
func (y *observed) gaussian() bool { return y.plain() || y.scorer.Gaussian() }

func (y *observed) missing(a int) bool { return y.rowNoise != nil && y.rowNoise[a] > math.MaxFloat64 }

// newObserved sets the missing measurements aside.
func newObserved(p Problem) observed {
	y := observed{values: p.Y, noise: p.Noise, intercept: p.Intercept, stated: p.Likelihood != nil}
	if p.RowNoise == nil && !(p.SkipNaN && slices.ContainsFunc(p.Y, func(v complex128) bool { return !num.Finite(v) })) {
		return y
	}
	y.values, y.rowNoise = slices.Clone(p.Y), make([]float64, len(p.Y))
	copy(y.rowNoise, p.RowNoise)
	var present float64
	for a, noise := range y.rowNoise {
		if p.missing(a) {
			y.values[a], y.rowNoise[a] = 0, math.Inf(1)
		} else {
			present++
			y.meanNoise += (noise - y.meanNoise) / present
		}
	}
	return y
}

// parts returns the real parts of y, and then the imaginary ones if asked, each with half the noise.
func (y observed) parts(imaginary bool) observed {
	whole, rowNoise := y.values, y.rowNoise
	y.values = num.Map(whole, func(v complex128) complex128 { return complex(real(v), 0) })
	if imaginary {
		y.values = append(y.values, num.Map(whole, func(v complex128) complex128 { return complex(imag(v), 0) })...)
		rowNoise = slices.Concat(rowNoise, rowNoise)
	}
	if y.noise, y.meanNoise = y.noise/2, y.meanNoise/2; y.rowNoise != nil {
		y.rowNoise = num.Map(rowNoise, func(noise float64) float64 { return noise / 2 })
	}
	return y
}

// setLikelihood guesses what is left out of the likelihood, and finds the scale of x where
// y's own power does not tell it.
func (m *model) setLikelihood(l likelihood.Likelihood) error {
	y := &m.y
	scorer, err := score.New(l, m.sigmaScale == 2)
	if err != nil || scorer.Gaussian() && !y.intercept && y.meanNoise == 0 {
		return err
	}
	n, err := m.matrix.norms()
	if err != nil {
		return err
	}
	y.signal = 1 // so that only A is checked
	data, err := m.measure(n.rows, 1)
	if err != nil {
		return err
	}
	var present []complex128
	for a, power := range n.rows {
		if power > 0 && !y.missing(a) {
			present = append(present, y.values[a])
		}
	}
	if scorer, m.learning.likelihood, err = scorer.Guess(present); err != nil {
		return err
	}
	if y.survey, err = scorer.Survey(score.Rows{Y: y.values, Power: n.rows, Noise: y.givenNoise}, y.intercept); err != nil {
		return err
	}
	if y.survey.PhaseBlind && y.intercept {
		return errors.New("an intercept cannot be estimated from measurements that are blind to phase")
	}
	if !scorer.Gaussian() || y.intercept {
		y.scorer = scorer
	}
	// If y has no scale, x takes the prior's, or that at which the noise is faint, or else Ax has power 1.
	y.signal = cmp.Or(y.survey.Power, cmp.Or((y.noise+y.meanNoise)/firstNoise, 1)*data.rows/data.a)
	m.takePriorScale()
	return nil
}

func (y *observed) givenNoise(a int) float64 {
	if y.rowNoise == nil {
		return y.noise
	}
	return max(y.noise, y.rowNoise[a])
}

func (y *observed) scaleFree() bool { return !y.plain() && y.survey.Power == 0 }

// takePriorScale gives a y that has no scale that of the prior, once that is complete.
func (m *model) takePriorScale() {
	if m.y.scaleFree() && capability.Validate(m.prior) == nil {
		mean, variance := m.prior.Moments()
		last := m.y.signal
		if m.y.signal = num.Abs2(mean) + variance; m.learning.noise {
			m.y.noise *= m.y.signal / last
		}
	}
}
