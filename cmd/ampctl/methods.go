package main

import (
	"context"
	"errors"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/method"
)

// estimator returns what solve runs for a --method.
func estimator(name string) framework.Estimator {
	m := method.ByName[name]
	if !m.Learns {
		return taught{m.Estimator}
	}
	return m.Estimator
}

// taught is an estimator that cannot learn, and gets what is left out from one that can.
type taught struct{ framework.Estimator }

func (t taught) Estimate(ctx context.Context, problem framework.Problem, options framework.Options) (*framework.Result, error) {
	if !errors.Is(problem.Validate(), denoisers.ErrIncomplete) {
		return t.Estimator.Estimate(ctx, problem, options)
	}
	learned, err := framework.Solve(ctx, problem, framework.Options{Threads: options.Threads})
	if err != nil {
		return learned, err
	}
	problem.Prior, problem.Noise, problem.LearnNoise = learned.Prior, learned.Noise, false
	result, err := t.Estimator.Estimate(ctx, problem, options)
	if result != nil {
		result.Reason = "what was left out was first learned by --method auto"
		for _, warning := range learned.Warnings {
			result.Warnings = append(result.Warnings, "While learning: "+warning)
		}
	}
	return result, err
}
