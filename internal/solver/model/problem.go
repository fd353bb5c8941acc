package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// Problem has the fields of framework.Problem, which describes them and converts to it.
type Problem struct {
	A          linop.Operator
	Y          []complex128
	Prior      denoisers.Prior
	Noise      float64
	LearnNoise bool
	Likelihood likelihood.Likelihood
	RowNoise   []float64
	SkipNaN    bool
	Intercept  bool
	Shape      []int
	Parts      []denoisers.Layout
}

// Validate is for an estimator that needs all to be given, and a separable prior.
func (p Problem) Validate() error { return p.validate(p.validatePrior()) }

// ValidateGiven is for one that learns what is left out, and takes any prior.
func (p Problem) ValidateGiven() error {
	fault := p.validatePrior()
	if p.Coupled() {
		fault = nil
		if v, ok := p.Prior.(denoisers.Validator); ok {
			if err := v.Validate(); err != nil {
				fault = fmt.Errorf("prior: %w", err)
			}
		}
	}
	if err := p.validate(fault); !errors.Is(err, denoisers.ErrIncomplete) {
		return err
	}
	return nil
}

func (p Problem) validate(priorFault error) error {
	if p.LacksMatrix() {
		return errors.New("the problem has no matrix A")
	}
	rows, cols := p.A.Dims()
	switch {
	case rows < 1 || cols < 1:
		return fmt.Errorf("the matrix A is empty: it is %d×%d", rows, cols)
	case len(p.Y) != rows:
		return fmt.Errorf("y has %d entries, but A is %d×%d", len(p.Y), rows, cols)
	case p.Shape != nil && p.Parts != nil:
		return errors.New("x is given both a shape and parts, each of which has its own")
	case p.Shape != nil && entries(p.Layouts()) != cols:
		return fmt.Errorf("x is given the shape %v, but A has %d columns", p.Shape, cols)
	case p.Parts != nil && entries(p.Parts) != cols:
		return fmt.Errorf("x is given the parts %v, but A has %d columns", p.Parts, cols)
	case !(p.Noise >= 0) || math.IsInf(p.Noise, 0):
		return fmt.Errorf("noise is a variance, so it must be finite and not negative, not %g", p.Noise)
	case p.LearnNoise && p.Noise != 0:
		return fmt.Errorf("the noise is both given, as %g, and to be learned", p.Noise)
	}
	if err := p.validateRows(); err != nil {
		return err
	}
	var incomplete error
	for _, err := range []error{priorFault, p.validateLikelihood()} {
		if err != nil && !errors.Is(err, denoisers.ErrIncomplete) {
			return err
		}
		incomplete = cmp.Or(incomplete, err)
	}
	if incomplete == nil && p.LearnNoise {
		return fmt.Errorf("the noise is not given: %w", denoisers.ErrIncomplete)
	}
	return incomplete
}

// entries returns −1 if a layout is impossible.
func entries(layouts []denoisers.Layout) (total int) {
	for _, l := range layouts {
		if slices.Min(append([]int{len(l.Shape), l.Batch}, l.Shape...)) < 1 {
			return -1
		}
		total += l.Batch * num.Product(l.Shape)
	}
	return total
}

// LacksMatrix reports an A that is nil.
func (p Problem) LacksMatrix() bool {
	v := reflect.ValueOf(p.A)
	return p.A == nil || v.Kind() == reflect.Pointer && v.IsNil()
}

func (p Problem) validateRows() error {
	switch {
	case p.RowNoise == nil:
	case len(p.RowNoise) != len(p.Y):
		return fmt.Errorf("there are %d noise variances, but y has %d entries; give one for each", len(p.RowNoise), len(p.Y))
	case p.Noise != 0 || p.LearnNoise:
		return errors.New("each row has its own noise variance, so there can be no other, given or learned")
	}
	for a, noise := range p.RowNoise {
		if !(noise >= 0) && !(math.IsNaN(noise) && p.SkipNaN && cmplx.IsNaN(p.Y[a])) {
			return fmt.Errorf("the noise of row %d (counting from 0) is %g, but a variance cannot be negative or NaN", a, noise)
		}
	}
	missing := 0
	for a, y := range p.Y {
		if p.Missing(a) {
			missing++
		} else if !num.Finite(y) {
			return fmt.Errorf("y holds %s at index %d (counting from 0)", num.Defect(y), a)
		}
	}
	if missing == len(p.Y) {
		return errors.New("every measurement is missing, so y says nothing about x")
	}
	return nil
}

func (p Problem) validatePrior() error {
	if p.Prior == nil {
		return fmt.Errorf("the problem has no prior: %w", denoisers.ErrIncomplete)
	}
	return capability.Validate(p.Prior)
}

func (p Problem) validateLikelihood() error {
	if score.IsGaussian(p.Likelihood) {
		return nil
	}
	y := slices.Clone(p.Y)
	for _, a := range p.MissingRows() {
		y[a] = complex(math.NaN(), 0)
	}
	isReal := p.RealSignal() || p.Prior == nil && capability.IsReal(p.A) && num.AllReal(y)
	if isReal && !num.AllReal(y) {
		return errors.New("y is complex, but A and the prior are real; under a likelihood, give the real part of y, or name a complex prior")
	}
	scorer, err := score.New(p.Likelihood, isReal)
	if err != nil {
		return err
	}
	return scorer.Validate(y)
}

// Missing reports a measurement that is marked as missing.
func (p Problem) Missing(a int) bool { return score.Missing(p.Y, p.RowNoise, p.SkipNaN, a) }

// MissingRows lists those.
func (p Problem) MissingRows() (rows []int) {
	for a := 0; a < len(p.Y) && (p.SkipNaN || p.RowNoise != nil); a++ {
		if p.Missing(a) {
			rows = append(rows, a)
		}
	}
	return rows
}

// RealSignal reports whether Ax is real for every x that the prior allows.
func (p Problem) RealSignal() bool { return capability.IsReal(p.Prior) && capability.IsReal(p.A) }

// Additive reports y = Ax + w.
func (p Problem) Additive() bool { return score.IsGaussian(p.Likelihood) && !p.Intercept }

// Coupled reports a prior under which the entries of x depend on each other.
func (p Problem) Coupled() bool {
	_, coupled := p.Prior.(denoisers.Coupled)
	return coupled
}

// SignalShape is that of x, if it has no parts.
func (p Problem) SignalShape() []int {
	if p.Shape != nil {
		return p.Shape
	}
	_, cols := p.A.Dims()
	if rows, ok := p.A.(linop.FourierRows); ok && rows.FourierRows() != nil && num.Product(rows.FourierRows().Shape()) == cols {
		return rows.FourierRows().Shape()
	}
	return []int{cols}
}

// Layouts returns the parts of x, of which there is at least one.
func (p Problem) Layouts() []denoisers.Layout {
	if p.Parts != nil {
		return p.Parts
	}
	return []denoisers.Layout{{Shape: p.SignalShape(), Batch: 1}}
}
