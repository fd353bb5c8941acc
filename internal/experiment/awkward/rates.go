package awkward

import (
	"context"
	"math"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// Outcome is how the default solve did on one problem.
type Outcome struct {
	Kind, Problem string
	Number        int               // within its kind
	Result        *framework.Result // nil if the solve failed
	Misstated     bool              // see [Problem]
	Err           error

	// The error in dB: over the reported variances, and over the genie's.
	OverVariance, OverGenie float64

	// NMSE is the error in dB over the power of x.
	NMSE float64

	// OverNoise is the power of y − Ax̂, in dB over the reported noise. It is 0 under a likelihood.
	OverNoise float64
}

// Warned reports a warning or an error.
func (o Outcome) Warned() bool { return o.Err != nil || len(o.Result.Warnings) > 0 }

// Silent reports no warning, though the error is over 10 dB above the variances, or the residual above the noise.
func (o Outcome) Silent() bool { return !o.Warned() && max(o.OverVariance, o.OverNoise) > 10 }

// Good reports an error within 3 dB of the genie's and of the variances, on a problem that calls for no warning.
func (o Outcome) Good() bool {
	return o.Err == nil && !o.Misstated && o.OverGenie < 3 && math.Abs(o.OverVariance) < 3
}

// Solve runs the default solve on one thread.
func (p Problem) Solve(ctx context.Context) Outcome {
	options := framework.Options{Threads: 1}
	if p.Others == nil {
		return p.Judge(framework.Solve(ctx, p.Given, options))
	}
	columns, err := framework.Batch{Problem: p.Given, Columns: append([][]complex128{p.Given.Y}, p.Others...)}.Solve(ctx, options)
	if err != nil {
		return p.Judge(nil, err)
	}
	return p.Judge(columns[0].Result, columns[0].Err)
}

// exactShare is the share of y's power below which a residual fits even exact data.
const exactShare = 1e-8

// Judge compares what an estimator returned with the truth and with the data.
func (p Problem) Judge(r *framework.Result, err error) Outcome {
	o := Outcome{Problem: p.String(), Result: r, Err: err, Misstated: p.Misstated}
	if err != nil {
		return o
	}
	mean, gain := instance.Ambiguity{Scale: r.UpToScale, Phase: r.UpToPhase}.Align(r.Mean, p.Truth.X)
	mse := stats.Decibels(instance.MSE(mean, p.Truth.X))
	o.OverVariance, o.OverGenie = mse-stats.Decibels(gain*num.Average(r.Variance)), mse-stats.Decibels(instance.MSE(p.Genie, p.Truth.X))
	o.NMSE = mse - stats.Decibels(num.Power(p.Truth.X))
	if p.Given.Likelihood == nil {
		fitted := num.Map(product(p.Given.A, r.Mean), func(z complex128) complex128 { return z + r.Intercept })
		o.OverNoise = stats.Decibels(instance.MSE(fitted, p.Given.Y) / max(r.Noise, exactShare*num.Power(p.Given.Y)))
	}
	return o
}

// Run solves the first problems of a seed on all cores, taking the given kinds in turn.
// With none given, every second problem is [Mixed], and the rest go through [Kinds].
func Run(ctx context.Context, seed uint64, problems, largest int, kinds ...string) ([]Outcome, error) {
	if len(kinds) == 0 {
		for _, kind := range Kinds() {
			kinds = append(kinds, Mixed, kind)
		}
	}
	outcomes, drawn := make([]Outcome, problems), map[string]int{}
	for k := range outcomes {
		kind := kinds[k%len(kinds)]
		outcomes[k] = Outcome{Kind: kind, Number: drawn[kind]}
		drawn[kind]++
	}
	return outcomes, parallel.Each(ctx, 0, problems, func(ctx context.Context, _ *struct{}, k int) error {
		kind, number := outcomes[k].Kind, outcomes[k].Number
		p, err := DrawKind(kind, seed, number, largest)
		if err == nil {
			outcomes[k] = p.Solve(ctx)
			outcomes[k].Kind, outcomes[k].Number = kind, number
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
