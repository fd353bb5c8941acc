// Package score puts a likelihood in the terms of an estimator, whose variances are
// those of real numbers if its model is real.
package score

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/likelihood"
)

// Scorer is a likelihood in a real or a complex model. Its methods that take c may change it
// while they run, and restore it.
type Scorer struct {
	likelihood.Likelihood
	row   likelihood.RowScorer // nil if it has no such method
	scale float64              // 2 in a real model, where g and w are 2g and 4w at 2c; else 1
}

// New takes nil for Gaussian noise, and in a real model turns to the likelihood's real form.
// The likelihood may leave parameters out.
func New(l likelihood.Likelihood, realModel bool) (Scorer, error) {
	s := Scorer{scale: 1}
	if l == nil {
		l = likelihood.Gaussian{}
	}
	if realModel {
		if former, ok := l.(likelihood.RealFormer); ok && !capability.IsReal(l) {
			l = former.RealForm()
		}
		if s.scale = 2; !capability.IsReal(l) {
			return s, errors.New("A and the prior are real, but the likelihood is for complex numbers; give it real=true, or name a complex prior") //nolint:staticcheck // A is a name
		}
	}
	return s.With(l), nil
}

// With returns the scorer of another likelihood in the same model.
func (s Scorer) With(l likelihood.Likelihood) Scorer {
	s.Likelihood = l
	s.row, _ = l.(likelihood.RowScorer)
	return s
}

// Gaussian reports whether y is Ax plus the noise, and nothing else.
func (s Scorer) Gaussian() bool { return s.Likelihood == likelihood.Gaussian{Real: s.scale == 2} }

// IsGaussian reports whether a likelihood means what nil does, in any model.
func IsGaussian(l likelihood.Likelihood) bool { return l == nil || l == likelihood.Gaussian{} }

// Missing reports whether a measurement is marked as missing, by infinite noise or by NaN.
func Missing(y []complex128, rowNoise []float64, skipNaN bool, a int) bool {
	return skipNaN && (math.IsNaN(real(y[a])) || math.IsNaN(imag(y[a]))) || rowNoise != nil && math.IsInf(rowNoise[a], 1)
}

// Validate reports impossible parameters or measurements, or else parameters that are left out.
func (s Scorer) Validate(y []complex128) (err error) {
	if v, ok := s.Likelihood.(likelihood.Validator); ok {
		err = v.Validate()
	}
	if v, ok := s.Likelihood.(likelihood.DataValidator); ok && y != nil && (err == nil || errors.Is(err, likelihood.ErrIncomplete)) {
		if bad := v.ValidateData(y); bad != nil && !errors.Is(bad, errors.ErrUnsupported) {
			err = bad
		}
	}
	if err != nil {
		return fmt.Errorf("likelihood: %w", err)
	}
	return nil
}

// ByRow reports whether ScoreRow may be called.
func (s Scorer) ByRow() bool { return s.row != nil }

// ScoreRow is Score for one row, unchecked.
func (s *Scorer) ScoreRow(y, z complex128, c float64) (complex128, float64) {
	g, w := s.row.ScoreRow(y, z, s.scale*c)
	return num.Scale(s.scale, g), s.scale * s.scale * w
}

// Score sets finite g and w, or returns an error.
func (s Scorer) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	defer s.widen(c)()
	if err := s.Likelihood.Score(g, w, y, z, c); err != nil {
		return err
	}
	for a := range g {
		if !num.Finite(g[a]) || !(math.Abs(w[a]) <= math.MaxFloat64) {
			return fmt.Errorf("it returned g = %g and w = %g, at y = %g, Z = %g and c = %g", g[a], w[a], y[a], z[a], c[a])
		}
		g[a], w[a] = num.Scale(s.scale, g[a]), s.scale*s.scale*w[a]
	}
	return nil
}

// LogZ sets the log density of each y, or returns an error.
func (s Scorer) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	normalizer, ok := s.Likelihood.(likelihood.Normalizer)
	if !ok {
		return fmt.Errorf("the likelihood has no LogZ method: %w", errors.ErrUnsupported)
	}
	defer s.widen(c)()
	return normalizer.LogZ(logZ, y, z, c)
}

// Learn returns the scorer after a step of the learner.
func (s Scorer) Learn(learner likelihood.Learner, y, z []complex128, c []float64) (Scorer, error) {
	defer s.widen(c)()
	return s.learned(learner.Learn(s.Likelihood, y, z, c))
}

// Guess returns a scorer whose likelihood is complete, and the learner of what was left out, if anything was.
func (s Scorer) Guess(y []complex128) (Scorer, likelihood.Learner, error) {
	incomplete := s.Validate(nil)
	if incomplete == nil {
		return s, nil, nil
	}
	learner, ok := s.Likelihood.(likelihood.Learner)
	if !ok {
		return s, nil, fmt.Errorf("%w; it has no Guess and Learn methods", incomplete)
	}
	s, err := s.learned(learner.Guess(y))
	if err != nil {
		return s, nil, fmt.Errorf("the likelihood cannot start to learn what is left out of it: %w", err)
	}
	return s, learner, nil
}

func (s Scorer) learned(next likelihood.Likelihood, err error) (Scorer, error) {
	if err != nil {
		return s, err
	}
	if next == nil {
		return s, errors.New("it learned a nil likelihood")
	}
	if err := s.With(next).Validate(nil); err != nil {
		return s, errors.New("it learned impossible parameters: " + err.Error())
	}
	return s.With(next), nil
}

func (s Scorer) widen(c []float64) (restore func()) {
	if s.scale == 1 {
		return func() {}
	}
	floats.Scale(s.scale, c)
	return func() { floats.Scale(1/s.scale, c) }
}
