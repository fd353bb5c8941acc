package framework

import (
	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/likelihood"
)

// Problem is y = Ax + w, with the entries of x drawn from Prior and
// w Gaussian noise; or, with a Likelihood, y is a measurement of Ax + w. Estimators change none of it.
//
// The noise is circular, unless A, Y and Prior are all real: then it is real too.
//
// An estimator whose [Abilities] say so learns what is left out: the noise, parameters of a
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

	// Parts, in place of Shape, says that x is these one after the other, such as the
	// subbands of a wavelet or the signals of a batch. The prior learns for each apart.
	Parts []denoisers.Layout
}

// Validate reports what is wrong with the problem, short of reading A's entries.
// If that is only that something is left out, the error wraps [denoisers.ErrIncomplete].
func (p Problem) Validate() error { return model.Problem(p).Validate() }
