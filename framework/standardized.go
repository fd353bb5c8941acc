package framework

import (
	"cmp"
	"context"
	"errors"

	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

var _ Estimator = Standardized{}

// Standardized has any estimator put the prior on each entry of x times the norm of its
// column, so that the columns' units do not matter. Beside an intercept, that norm is
// about the column's mean. The result, and what an observer sees, are of x.
type Standardized struct{ Estimator Estimator }

// Abilities implements [Declarer].
func (s Standardized) Abilities() Abilities { return AbilitiesOf(s.Estimator) }

// Estimate implements [Estimator].
func (s Standardized) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if s.Estimator == nil {
		return nil, errors.New("the Estimator of Standardized is not set")
	}
	p := model.Problem(problem)
	if err := cmp.Or(p.ValidateGiven(), options.Validate()); err != nil {
		return nil, err
	}
	reduced, cache, norms, err := reduce.Standardize(p, matrix.Of(ctx, p.A, options.Threads))
	if err != nil {
		return nil, err
	}
	options, record := options.Recording()
	if options.Start != nil {
		start := norms.Forward(options.Start.answer())
		options.Start = &Result{Mean: start.Mean, Variance: start.Variance}
	}
	result, err := s.Estimator.Estimate(matrix.Share(ctx, cache), Problem(reduced), options.observing(norms.Back))
	if result != nil {
		result.setAnswer(norms.Back(result.answer()))
		result.setStandardized(norms)
		record(result)
	}
	return result, err
}

// setStandardized takes a result whose estimate is of x already.
func (r *Result) setStandardized(norms reduce.Norms) {
	cavity := norms.Back(model.Answer{Mean: r.CavityMean, Variance: r.CavityVariance})
	r.CavityMean, r.CavityVariance, r.Standardized = cavity.Mean, cavity.Variance, true
}

// observing returns the options for a reduced problem, whose observer still sees x.
func (o Options) observing(back model.Back) Options {
	if observer := o.Observer; observer != nil {
		o.Observer = func(it Iteration) {
			x := back(model.Answer{Mean: it.Mean, Variance: it.Variance})
			observer(Iteration{it.Number, x.Mean, x.Variance, it.Change})
		}
	}
	return o
}
