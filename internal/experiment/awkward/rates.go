package awkward

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// Outcome is how the default solve did on one problem.
type Outcome struct {
	Problem string
	Result  *framework.Result // nil if the solve failed
	Err     error

	// The error in dB: over the reported variances, and over the genie's.
	OverVariance, OverGenie float64
}

// Warned reports a warning or an error.
func (o Outcome) Warned() bool { return o.Err != nil || len(o.Result.Warnings) > 0 }

// Silent reports an error over 10 dB above the variances, with no warning.
func (o Outcome) Silent() bool { return !o.Warned() && o.OverVariance > 10 }

// Good reports an error within 3 dB of the genie's and of the variances.
func (o Outcome) Good() bool {
	return o.Err == nil && o.OverGenie < 3 && math.Abs(o.OverVariance) < 3
}

// Solve runs the default solve on one thread.
func (p Problem) Solve(ctx context.Context) Outcome {
	o := Outcome{Problem: p.String()}
	if o.Result, o.Err = framework.Solve(ctx, p.Given, framework.Options{Threads: 1}); o.Err == nil {
		mse := stats.Decibels(instance.MSE(o.Result.Mean, p.Truth.X))
		o.OverVariance, o.OverGenie = mse-stats.Decibels(stat.Mean(o.Result.Variance, nil)), mse-stats.Decibels(instance.MSE(p.Genie, p.Truth.X))
	}
	return o
}

// Run solves the first problems of a seed, on all cores.
func Run(ctx context.Context, seed uint64, problems, largest int) ([]Outcome, error) {
	outcomes := make([]Outcome, problems)
	return outcomes, parallel.Each(ctx, 0, problems, func(ctx context.Context, _ *struct{}, k int) error {
		p, err := Draw(seed, k, largest)
		if err == nil {
			outcomes[k] = p.Solve(ctx)
		}
		return err
	})
}

// Counts sums up outcomes.
type Counts struct{ Problems, Failed, Silent, Good, FalseAlarms int }

// Count counts as a false alarm a good answer with a warning.
func Count(outcomes []Outcome) (c Counts) {
	for _, o := range outcomes {
		for total, is := range map[*int]bool{
			&c.Problems: true, &c.Failed: o.Err != nil, &c.Silent: o.Silent(), &c.Good: o.Good(), &c.FalseAlarms: o.Good() && o.Warned(),
		} {
			if is {
				*total++
			}
		}
	}
	return c
}
