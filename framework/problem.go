package framework

import (
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/capability"
	"github.com/cbamp/cbamp/internal/num"
)

// Problem is y = Ax + w, with the entries of x drawn independently from Prior and
// w white Gaussian noise. Estimators change none of it.
//
// The noise is circular, unless A, Y and Prior are all real: then it is real too.
type Problem struct {
	A     linop.Operator
	Y     []complex128
	Prior denoisers.Prior
	Noise float64 // σ² = E|w_a|²; 0 for exact measurements
}

// Validate reports what is wrong with the problem, short of reading A's entries.
func (p Problem) Validate() error {
	if dense, ok := p.A.(*linop.Dense); p.A == nil || ok && dense == nil {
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
	case p.Prior == nil:
		return errors.New("the problem has no prior")
	}
	for a, y := range p.Y {
		if !num.Finite(y) {
			return fmt.Errorf("y holds %s at index %d (counting from 0)", num.Defect(y), a)
		}
	}
	return capability.Validate(p.Prior)
}

// realSignal reports whether Ax is real for every x that the prior allows.
func (p Problem) realSignal() bool { return capability.IsReal(p.Prior) && capability.IsReal(p.A) }
