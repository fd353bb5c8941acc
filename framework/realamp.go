package framework

import (
	"cmp"
	"context"

	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

var _ Estimator = RealAMP{}

// RealAMP is the baseline that CB-AMP improves on: the same iteration on
//
//	[Re y]   [Re A  −Im A] [Re x]
//	[Im y] = [Im A   Re A] [Im x] + noise of variance σ²/2,
//
// with Re x and Im x taken to be independent. The prior must be a
// [denoisers.Splitter]. That matrix is stored, in twice the memory of A.
// A real model needs neither, and is solved as by [AMP]. RealAMP learns nothing.
type RealAMP struct{}

// Abilities implements [Declarer].
func (RealAMP) Abilities() Abilities { return Abilities{SplitsParts: true} }

// Estimate implements [Estimator].
func (RealAMP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if err := cmp.Or(problem.Validate(), options.Validate()); err != nil {
		return nil, err
	}
	return runner(runRealAMP).estimate(ctx, problem, options)
}

func runRealAMP(ctx context.Context, m model.Model, s loop.Settings) (a attempt) {
	if !m.Real {
		if m, a.err = reduce.Stack(ctx, m); a.err != nil {
			return a
		}
	}
	if a = runAMP(ctx, m, s); a.result != nil {
		a.result.Method = "real-amp"
	}
	return a
}
