package framework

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

// Problem is y = Ax + w, with the entries of x drawn from Prior and
// w Gaussian noise; or, with a Likelihood, y is a measurement of Ax + w. Estimators change none of it.
//
// The noise is circular, unless A, Y and Prior are all real: then it is real too.
//
// [Auto], [AMP], [Unitary] and [FullEP] learn what is left out: the noise, parameters of a
// prior or a likelihood that is a Learner, or the whole prior.
type Problem struct {
	A     linop.Operator
	Y     []complex128
	Prior denoisers.Prior // nil means a zero-mean Gaussian mixture with a spike, real if A and Y are
	Noise float64         // σ² = E|w_a|²; 0 for exact measurements

	LearnNoise bool // the noise is not known, and Noise must be left at 0

	// Likelihood says how each y_a depends on (Ax + w)_a; nil means that they are equal.
	// A real model uses its real form.
	Likelihood likelihood.Likelihood

	// RowNoise, if not nil, holds each measurement's σ², in place of Noise.
	// An infinite one marks a measurement that is missing.
	RowNoise []float64

	SkipNaN   bool // a NaN in Y marks a measurement that is missing
	Intercept bool // an unknown constant is added to every entry of Ax

	// Shape says which entries of x are neighbours: x is a row-major array of these
	// lengths. Nil stands for the shape of a [linop.Fourier], and otherwise for a vector.
	Shape []int
}

// Validate reports what is wrong with the problem, short of reading A's entries.
// If that is only that something is left out, the error wraps [denoisers.ErrIncomplete].
func (p Problem) Validate() error {
	if p.lacksMatrix() {
		return errors.New("the problem has no matrix A")
	}
	rows, cols := p.A.Dims()
	switch {
	case rows < 1 || cols < 1:
		return fmt.Errorf("the matrix A is empty: it is %d×%d", rows, cols)
	case len(p.Y) != rows:
		return fmt.Errorf("y has %d entries, but A is %d×%d", len(p.Y), rows, cols)
	case p.Shape != nil && (num.Product(p.Shape) != cols || slices.Min(append([]int{len(p.Shape)}, p.Shape...)) < 1):
		return fmt.Errorf("x is given the shape %v, but A has %d columns", p.Shape, cols)
	case !(p.Noise >= 0) || math.IsInf(p.Noise, 0):
		return fmt.Errorf("noise is a variance, so it must be finite and not negative, not %g", p.Noise)
	case p.LearnNoise && p.Noise != 0:
		return fmt.Errorf("the noise is both given, as %g, and to be learned", p.Noise)
	}
	if err := p.validateRows(); err != nil {
		return err
	}
	var incomplete error
	for _, err := range []error{p.validatePrior(), p.validateLikelihood()} {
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

func (p Problem) lacksMatrix() bool {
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
		if p.missing(a) {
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

func (p Problem) missing(a int) bool { return score.Missing(p.Y, p.RowNoise, p.SkipNaN, a) }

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
	for a := range y {
		if p.missing(a) {
			y[a] = complex(math.NaN(), 0)
		}
	}
	isReal := p.realSignal() || p.Prior == nil && capability.IsReal(p.A) && num.AllReal(y)
	if isReal && !num.AllReal(y) {
		return errors.New("y is complex, but A and the prior are real; under a likelihood, give the real part of y, or name a complex prior")
	}
	scorer, err := score.New(p.Likelihood, isReal)
	if err != nil {
		return err
	}
	return scorer.Validate(y)
}

// validateGiven is Validate for an estimator that learns what is left out.
func (p Problem) validateGiven() error {
	if err := p.layOut().Validate(); !errors.Is(err, denoisers.ErrIncomplete) {
		return err
	}
	return nil
}

// realSignal reports whether Ax is real for every x that the prior allows.
func (p Problem) realSignal() bool { return capability.IsReal(p.Prior) && capability.IsReal(p.A) }
