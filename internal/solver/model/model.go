// Package model checks a problem, and puts it in the form that a run starts from: with a
// first guess of all that was left out.
package model

import (
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/denoise"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/likelihood"
)

// Powers must lie within 1/powerRange and powerRange, so that float64 holds
// them after they are multiplied by the floor of the noise, summed or inverted.
const powerRange = 1e250

// Model is a problem that a run can start on.
type Model struct {
	A      linop.Operator
	Matrix *matrix.Cache // of A
	Y      Observed
	Prior  denoise.Plan

	// What is learned by expectation maximisation, beside the prior.
	LearnsNoise       bool
	LikelihoodLearner likelihood.Learner // nil if the likelihood is fixed
	Grows             bool               // the prior is the default mixture, and may yet get more parts

	// WarmsUp has a run start under Gaussian noise, if x has parts of unlike power. From one power for all, a
	// likelihood would take the strongest measurements for outliers, and the prior would learn that nothing is there.
	WarmsUp bool

	Real        bool // x and the noise are
	DroppedPart bool // and so the imaginary part of y was dropped

	// NoiseShare is the part of the problem's noise that is in y: ½ if y holds
	// real or imaginary parts alone.
	NoiseShare float64

	// Of the problem's own A, which a reduction leaves as they are.
	Unknowns  int
	Precision float64

	Unrotated *Model // what it was before a rotation; nil if there was none
	Back      Back   // to the problem's own terms
}

// Answer is what a reduction has to map back.
type Answer struct {
	Mean      []complex128
	Variance  []float64
	Noise     float64
	Intercept complex128
}

// Back maps the answer of a reduced problem to that of the first. It does not write to
// the slices that it is given. Nil changes nothing.
type Back func(Answer) Answer

// Of applies it.
func (b Back) Of(a Answer) Answer {
	if b == nil {
		return a
	}
	return b(a)
}

// Reduce returns the model with another A and y, and with one more step on the way back.
func (m Model) Reduce(a linop.Operator, y Observed, back Back) Model {
	outer := m.Back
	m.A, m.Matrix, m.Y = a, m.Matrix.For(a), y
	m.Back = func(answer Answer) Answer { return outer.Of(back.Of(answer)) }
	return m
}

// New takes a problem whose only fault may be that something is left out, and guesses that.
func New(p Problem, cache *matrix.Cache) (m Model, err error) {
	unnamed, y := p.Prior == nil, NewObserved(p)
	if unnamed {
		p.Prior = Mixture(1, num.AllReal(y.Values) && capability.IsReal(p.A))
	}
	m = Model{A: p.A, Matrix: cache, Y: y, Real: p.RealSignal(), NoiseShare: 1, Precision: matrix.Precision(p.A)}
	_, m.Unknowns = p.A.Dims()
	if m.Prior, err = denoise.NewPlan(p.Prior, p.Layouts()); err != nil {
		return m, err
	}
	if m.Real && !num.AllReal(y.Values) {
		m.Y, m.NoiseShare, m.DroppedPart = y.Parts(false), 0.5, true
	}
	if err := m.setLikelihood(p.Likelihood); err != nil || !m.Prior.Learns() && !p.LearnNoise {
		return m, err
	}
	if err := m.Guess(p.LearnNoise); err != nil {
		return m, err
	}
	m.takePriorScale()
	m.Grows = unnamed && m.Prior.Learner != nil && len(m.Prior.Parts) == 1
	return m, nil
}

// Mixture is the prior that is learned where none is named.
func Mixture(parts int, isReal bool) denoisers.Sparse {
	return denoisers.Sparse{Slab: denoisers.GaussianMixture{Parts: parts, Real: isReal}}
}

// SigmaScale is the Σ that a denoiser is given for a cavity variance of 1: 2 in a real model, and otherwise 1.
func (m Model) SigmaScale() float64 {
	if m.Real {
		return 2
	}
	return 1
}

// Learns reports whether the prior or the noise is learned.
func (m Model) Learns() bool { return m.Prior.Learns() || m.LearnsNoise }

// Rotated reports a model whose rows were made orthogonal.
func (m Model) Rotated() bool { return m.Unrotated != nil }

// OrthogonalRows reports whether they are, by that or any other cause.
func (m Model) OrthogonalRows() bool { return m.Rotated() || m.Matrix.OrthogonalRows() }

// Powers are the sums, over the rows of A that are neither zero nor missing, of |A_ai|² and |y_a|².
// Where the model has a power for x, Y is the power of Ax + w that this implies.
type Powers struct {
	A, Y, Rows float64
	NonZero    bool // some y_a is not zero
}

// Measure checks A and sums its rows, given each row's Σ_i |A_ai|² times a factor.
func (m Model) Measure(rowPowers []float64, factor float64) (p Powers, err error) {
	for row, v := range rowPowers {
		if !(v >= 0 && v <= math.MaxFloat64) {
			return p, badRow(m.A, row, v)
		}
		if v > 0 && !m.Y.Missing(row) {
			p = Powers{p.A + v/factor, p.Y + num.Abs2(m.Y.Values[row]), p.Rows + 1, p.NonZero || m.Y.Values[row] != 0}
		}
	}
	if m.Y.Signal > 0 && p.NonZero {
		p.Y = m.Y.Signal*p.A + m.Y.Noise*p.Rows
	}
	if p.A == 0 {
		return p, errors.New("every entry of A is zero, or vanishes in double precision when squared and weighted by the prior, so y says nothing about x")
	}
	if err := InRange("A", p.A); err != nil || !p.NonZero {
		return p, err
	}
	if err := InRange("y", p.Y); err != nil {
		return p, err
	}
	return p, InRange("the x that y implies", p.Y/p.A)
}

// InRange reports a power that a run could not work with.
func InRange(what string, power float64) error {
	if power >= 1/powerRange && power <= powerRange {
		return nil
	}
	return fmt.Errorf("the power of %s is %.3g, outside the range %g to %g that double precision allows; change the data's units",
		what, power, 1/powerRange, powerRange)
}

func badRow(a linop.Operator, row int, v float64) error {
	var err error
	if _, ok := a.(linop.Indexer); ok {
		linop.Entries(a).NonZeros(row, func(col int, e complex128) {
			if err == nil && !num.Finite(e) {
				err = num.BadEntry(e, row, col)
			}
		})
	}
	if err != nil {
		return err
	}
	return fmt.Errorf("row %d of A (counting from 0), squared and weighted by the prior's variance, adds up to %g; change the data's units", row, v)
}
