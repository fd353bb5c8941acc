// Package reproduce runs the two experiments of Meng, Wu, Kuang and Lu, which
// compare CB-AMP with real AMP on a Bernoulli-Gaussian signal.
package reproduce

import (
	"context"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/instance"
	"github.com/cbamp/cbamp/internal/parallel"
	"github.com/cbamp/cbamp/internal/sample"
)

// Results come in pairs: CB-AMP, then real AMP.
var estimators = [2]framework.Estimator{framework.AMP{}, framework.RealAMP{}}

// Options is common to both experiments. Results do not depend on Threads.
type Options struct {
	N          int
	Trials     int // for each point
	Iterations int
	Seed       uint64
	Threads    int
	Progress   func(done, total int)
}

func (o Options) validate(fewestTrials int) error {
	switch {
	case o.N < 20 || o.N > 1e6:
		return fmt.Errorf("N must be from 20 to a million, not %d", o.N)
	case o.Trials < fewestTrials || o.Trials > 1e6:
		return fmt.Errorf("trials must be from %d to a million, not %d", fewestTrials, o.Trials)
	case o.Iterations < 1 || o.Iterations > 1e5:
		return fmt.Errorf("iterations must be from 1 to 100,000, not %d", o.Iterations)
	}
	return framework.Options{Threads: o.Threads}.Validate()
}

// Estimate is a measured value with its 95% interval.
type Estimate struct{ Value, Low, High float64 }

// Descent is one method's MSE after each iteration.
type Descent struct {
	Measured  []Estimate // averaged in decibels
	Predicted []float64
}

// MSE follows both methods, on the same instances, at α = 0.5 and ρ = 0.1.
func MSE(ctx context.Context, o Options, noise float64) (descents [2]Descent, err error) {
	if err := o.validate(2); err != nil {
		return descents, err
	}
	setting := instance.Setting{Rows: o.N / 2, Cols: o.N, Prior: denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}, Noise: noise}
	for m := range descents {
		model := stateevo.Model{Prior: setting.Prior, Alpha: float64(setting.Rows) / float64(o.N), Noise: noise, RealAMP: m == 1}
		states, err := stateevo.Predict(ctx, model, o.Iterations)
		if err != nil {
			return descents, err
		}
		for _, s := range states {
			descents[m].Predicted = append(descents[m].Predicted, s.MSE)
		}
	}

	trials, counter := make([][2][]float64, o.Trials), parallel.Counter{Total: o.Trials, Report: o.Progress}
	err = parallel.Each(ctx, o.Threads, o.Trials, func(ctx context.Context, drawer *instance.Drawer, k int) error {
		in, err := drawer.Draw(instance.Stream(o.Seed, fmt.Sprint("mse ", k)), setting)
		for m := 0; m < len(estimators) && err == nil; m++ {
			var trace instance.Trace
			trace, err = in.Follow(ctx, estimators[m], o.Iterations)
			trials[k][m] = trace.MSE
		}
		counter.Add(1)
		return err
	})
	if err != nil {
		return descents, err
	}
	for m := range descents {
		for t := range o.Iterations {
			var mean sample.Mean
			for _, trial := range trials {
				mean.Add(sample.Decibels(trial[m][t]))
			}
			low, high := mean.Interval()
			descents[m].Measured = append(descents[m].Measured, Estimate{sample.Power(mean.Value), sample.Power(low), sample.Power(high)})
		}
	}
	return descents, nil
}
