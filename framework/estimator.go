// Package framework recovers x from y = Ax + w by complex Bayesian approximate
// message passing (CB-AMP), and defines the problem, options and result that
// all estimators share.
//
// An estimator of your own is a [Method], which is one iteration, in a [Loop]. It then
// works wherever the built-in ones do: in a [Batch], [InBasis], and by name in a [Registry].
package framework

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/stopping"
	"github.com/cbamp/cbamp/likelihood"
)

// Estimator approximates the posterior mean and variance of each entry of x.
type Estimator interface {
	// Estimate returns no Result if the problem or options are invalid. Once it
	// has started it always returns one, together with an error if the Status
	// is neither [Converged] nor [MaxIterations].
	Estimate(ctx context.Context, problem Problem, options Options) (*Result, error)
}

// Solve estimates x by the recommended method, which is [Auto].
func Solve(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return Auto{}.Estimate(ctx, problem, options)
}

// The values that the zero [Options] stands for.
const (
	DefaultIterations = stopping.DefaultIterations
	DefaultTolerance  = stopping.DefaultTolerance
)

// Options controls an estimator. The zero value suits most problems.
type Options struct {
	// Iterations is the most to run; 0 means DefaultIterations.
	Iterations int

	// Tolerance ends the run once [Iteration.Change] falls to it. 0 means
	// DefaultTolerance, but also heeds each entry's own error bar: the run goes on
	// while its steps are large beside those and, if it learns or is [FullEP], ends
	// as soon as they are negligible.
	Tolerance float64

	// RunAll turns that rule off, so that only Iterations ends a healthy run.
	RunAll bool

	// Damping is the share of its previous value that each message keeps, from 0
	// (none) up to but excluding 1. It slows the iteration, and can steady it.
	// [Auto], [Unitary] and [FullEP] may add to it.
	Damping float64

	// Threads is the most threads to use; 0 means one for each core.
	Threads int

	// Observer, if set, is called after each iteration, on the caller's goroutine.
	// To stop from within it, cancel the context.
	Observer func(Iteration)

	// Start, if set, is an earlier result to go on from, as in an outer loop. Only its Mean and
	// Variance are read, and the second may be nil. Whatever is left out is learned afresh.
	Start *Result

	Save  Save         // what the result is to hold beside the estimate
	Truth []complex128 // x, if it is known, for the errors in [Result.History]
}

// Validate reports an impossible option.
func (o Options) Validate() error {
	switch {
	case o.Iterations < 0:
		return fmt.Errorf("iterations must be positive, not %d", o.Iterations)
	case !(o.Tolerance >= 0) || math.IsInf(o.Tolerance, 0):
		return fmt.Errorf("the tolerance must be finite and not negative, not %g", o.Tolerance)
	case !(o.Damping >= 0 && o.Damping < 1):
		return fmt.Errorf("damping is the share of the previous value to keep, so it must be at least 0 (no damping) and below 1, not %g", o.Damping)
	case o.Threads < 0:
		return fmt.Errorf("threads must be positive, or 0 for one on each core, not %d", o.Threads)
	}
	return o.validateInside()
}

// Iteration is what an observer sees. The slices belong to the estimator: copy
// them to keep them, and do not change them.
type Iteration struct {
	Number   int // from 1, and again from 1 if Auto starts afresh
	Mean     []complex128
	Variance []float64

	// Change is how far this iteration moved the means and standard deviations,
	// relative to their size, divided by 1 − Damping. It has no unit.
	Change float64
}

// Result is an estimate of x. Whatever the Status, its numbers are finite.
type Result struct {
	Mean       []complex128
	Variance   []float64 // E|x − Mean|² of each entry
	Status     Status
	Iterations int    // how many led to Mean and Variance
	Method     string // such as "amp" or "unitary"
	Kernel     string // such as "avx512", "avx2" or "portable"

	Diagnostics []Warning // the warnings, with their codes
	Warnings    []string  // their messages

	// What was finally used, whether given, learned or chosen.
	Prior   denoisers.Prior
	Noise   float64
	Damping float64
	Reason  string // why Auto chose the method and damping

	// The basis in which Auto solved for x, if not its own entries. Where it took the mean of
	// several models, these and the Prior are the best one's.
	Windows int
	Wavelet *linop.Wavelet

	Standardized bool // the Prior is that of each entry times its column's norm; see [Standardized]
	Oversample   int  // unless 0, the Prior is that of a grid so many times as fine; see [Oversampled]

	Likelihood likelihood.Likelihood // as finally used; nil for Gaussian noise alone
	Intercept  complex128            // the constant beside Ax, if the problem has one

	// UpToScale and UpToPhase say that y is the same for x times any positive number, or
	// any number of modulus 1. The variances leave that factor out.
	UpToScale, UpToPhase bool

	// KeptMessages counts, over all iterations of expectation propagation, the
	// edges that kept their message because the new one had no positive variance.
	KeptMessages int

	// These are nil unless [Options.Save] asks for them. The first three are those of the last
	// iteration, and are also nil after an error, and for a solve in windows or wavelets.
	Activity       []float64    // each entry's probability of not being zero
	CavityMean     []complex128 // R: what the measurements say of each entry, its prior aside
	CavityVariance []float64    // E|R − x|², in a real model too
	History        []Step       // of the run that gave the estimate
}

// Alignment returns the factor that brings Mean nearest to x, of those that y leaves open.
// It is 1 unless the result is UpToScale or UpToPhase.
func (r *Result) Alignment(x []complex128) complex128 {
	if !r.UpToScale && !r.UpToPhase {
		return 1
	}
	var product complex128
	var power float64
	for i, z := range r.Mean {
		product, power = product+x[i]*cmplx.Conj(z), power+num.Abs2(z)
	}
	turn := complex(1, 0)
	if r.UpToPhase && product != 0 {
		turn = num.Scale(1/cmplx.Abs(product), product)
	}
	if scale := real(product*cmplx.Conj(turn)) / power; r.UpToScale && scale > 0 {
		return num.Scale(scale, turn)
	}
	return turn
}

// Status says why an estimator stopped.
type Status string

// The ways in which a run can end.
const (
	Converged     Status = "converged"      // the change fell to the tolerance
	MaxIterations Status = "max-iterations" // every iteration was run
	Diverged      Status = "diverged"       // the estimate is meaningless
	Canceled      Status = "canceled"       // the context ended
	Failed        Status = "failed"         // the prior, the likelihood or the operator gave an error or an impossible value
)

// ErrDiverged is wrapped by the error that comes with the status [Diverged].
var ErrDiverged = loop.ErrDiverged
