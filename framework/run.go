package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"
)

// A run has diverged if its misfit ‖y − Ax̂‖² passes runaway times the starting
// bound, or if it ends above useless times that bound. On the way to a good
// answer the misfit can overshoot for a few iterations.
const (
	runaway = 1e8
	useless = 10
)

// iterate goes on from the first sweep until it has to stop, and records why.
func iterate(ctx context.Context, s *messages, options Options, result *Result) error {
	limit, tolerance := cmp.Or(options.Iterations, DefaultIterations), cmp.Or(options.Tolerance, DefaultTolerance)
	var change, growth float64
	for result.Status == "" {
		if err := ctx.Err(); err != nil {
			result.Status = Canceled
			return err
		}
		if result.Iterations > 0 {
			s.sweepRows()
		}
		usable := s.updateCavity()
		if growth = s.misfitGrowth(); !usable || !(growth <= runaway) {
			return diverged(result, growth)
		}
		if err := s.denoise(); err != nil {
			result.Status = Failed
			return fmt.Errorf("the prior failed in iteration %d: %w", result.Iterations+1, err)
		}
		change = s.accept()
		s.keep = options.Damping // the first iteration has no previous messages to keep

		result.Iterations++
		if options.Observer != nil {
			options.Observer(Iteration{Number: result.Iterations, Mean: s.mean, Variance: s.variance, Change: change})
		}
		if change <= tolerance && !options.RunAll {
			result.Status = Converged
		} else if result.Iterations == limit {
			result.Status = MaxIterations
		}
	}
	if growth > useless {
		return diverged(result, growth)
	}
	result.Warnings = append(result.Warnings, s.doubts(result.Iterations, change, tolerance)...)
	return nil
}

// misfitGrowth is the misfit at the last sweep, in units of the starting bound.
func (s *messages) misfitGrowth() float64 {
	var sum float64
	for a, m := range s.misfit {
		if !math.IsInf(s.noise[a], 1) {
			sum += m
		}
	}
	return sum / s.startMisfit
}

func diverged(result *Result, growth float64) error {
	result.Status = Diverged
	symptom := "its messages overflowed"
	if growth > useless {
		symptom = fmt.Sprintf("the misfit ‖y − Ax‖² had grown %.2g-fold", growth)
	}
	return fmt.Errorf("%w: after %d iterations %s. CB-AMP assumes that the entries of A are roughly independent, with mean zero; "+
		"a non-zero mean, 0/1 entries, correlated columns, low rank or poor conditioning can each cause this. Damping may help",
		ErrDiverged, result.Iterations, symptom)
}
