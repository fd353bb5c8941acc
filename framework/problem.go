package framework

import (
	"errors"
	"fmt"
	"math"
	"reflect"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Problem is y = Ax + w, with the entries of x drawn independently from Prior and
// w white Gaussian noise. Estimators change none of it.
//
// The noise is circular, unless A, Y and Prior are all real: then it is real too.
//
// [Auto], [AMP] and [Unitary] learn what is left out: the noise, parameters of a
// prior that is a [denoisers.Learner], or the whole prior.
type Problem struct {
	A     linop.Operator
	Y     []complex128
	Prior denoisers.Prior // nil means a zero-mean Gaussian mixture with a spike, real if A and Y are
	Noise float64         // σ² = E|w_a|²; 0 for exact measurements

	LearnNoise bool // the noise is not known, and Noise must be left at 0
}

// Validate reports what is wrong with the problem, short of reading A's entries.
// If that is only that something is left out, the error wraps [denoisers.ErrIncomplete].
func (p Problem) Validate() error {
	if v := reflect.ValueOf(p.A); p.A == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return errors.New("the problem has no matrix A")
	}
	rows, cols := p.A.Dims()
	switch {
	case rows < 1 || cols < 1:
		return fmt.Errorf("the matrix A is empty: it is %d×%d", rows, cols)
	case len(p.Y) != rows:
		return fmt.Errorf("y has %d entries, but A is %d×%d", len(p.Y), rows, cols)
	case !(p.Noise >= 0) || math.IsInf(p.Noise, 0):
		return fmt.Errorf("noise is a variance, so it must be finite and not negative, not %g", p.Noise)
	case p.LearnNoise && p.Noise != 0:
		return fmt.Errorf("the noise is both given, as %g, and to be learned", p.Noise)
	}
	for a, y := range p.Y {
		if !num.Finite(y) {
			return fmt.Errorf("y holds %s at index %d (counting from 0)", num.Defect(y), a)
		}
	}
	if p.Prior == nil {
		return fmt.Errorf("the problem has no prior: %w", denoisers.ErrIncomplete)
	}
	if err := capability.Validate(p.Prior); err != nil || !p.LearnNoise {
		return err
	}
	return fmt.Errorf("the noise is not given: %w", denoisers.ErrIncomplete)
}

// validateGiven is Validate for an estimator that learns what is left out.
func (p Problem) validateGiven() error {
	if err := p.Validate(); !errors.Is(err, denoisers.ErrIncomplete) {
		return err
	}
	return nil
}

// realSignal reports whether Ax is real for every x that the prior allows.
func (p Problem) realSignal() bool { return capability.IsReal(p.Prior) && capability.IsReal(p.A) }
