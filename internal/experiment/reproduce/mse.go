// Package reproduce runs the two experiments of Meng, Wu, Kuang and Lu, which
// compare CB-AMP with real AMP on a Bernoulli-Gaussian signal.
package reproduce

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/internal/experiment/trials"
)

// estimator is that of the m-th result in a pair: CB-AMP, then real AMP.
func estimator(m int) framework.Estimator { return method.Named(method.Predicted[m]) }

// Options is common to both experiments. Results do not depend on Threads.
type Options struct {
	N          int
	Trials     int // for each point
	Iterations int
	Seed       uint64
	Threads    int
	Progress   func(done, total int)
	Dir        string       // where trials are stored, and looked for
	Warn       func(string) // is given each warning about stored trials; may be nil
}

// withFolder claims no settings. A trial's key holds them all, so runs of any size
// and seed can share the folder.
func (o Options) withFolder(name string, use func(*trials.Folder) error) error {
	config := map[string]any{"reproduce": name, "n": o.N, "trials": o.Trials, "iterations": o.Iterations, "seed": o.Seed}
	folder, err := trials.Open(o.Dir, trials.Claim{Name: name, Config: config})
	if err != nil {
		return err
	}
	if err = cmp.Or(use(folder), folder.Close()); err == nil && o.Warn != nil {
		for _, warning := range folder.Warnings() {
			o.Warn(warning.Message)
		}
	}
	return err
}

func (o Options) source(rows int, rho, noise float64) *trials.Source {
	setting := instance.Setting{Rows: rows, Cols: o.N, Prior: denoisers.BernoulliGaussian{Rho: rho, Var: 1}, Noise: noise}
	return &trials.Source{Seed: o.Seed, Setting: setting, Spec: fmt.Sprintf("bernoulli-gaussian:rho=%v,var=1", rho)}
}

func (o Options) key(kind string, m int) trials.Key {
	return trials.Key{"kind": kind, "method": method.Predicted[m], "iterations": fmt.Sprint(o.Iterations)}
}

func (o Options) validate(fewestTrials int) error {
	switch {
	case o.N < 20 || o.N > 1e6:
		return fmt.Errorf("the size N must be from 20 to a million, not %d", o.N)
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
	source := o.source(o.N/2, 0.1, noise)
	for m := range descents {
		model := stateevo.Model{Prior: source.Prior, Alpha: float64(source.Rows) / float64(o.N), Noise: noise, RealAMP: m == 1}
		states, err := stateevo.Predict(ctx, model, o.Iterations)
		if err != nil {
			return descents, err
		}
		for _, s := range states {
			descents[m].Predicted = append(descents[m].Predicted, s.MSE)
		}
	}

	var tallies [2][]stats.Tally
	all := trials.Batch{Source: source, Count: o.Trials}
	for m := range tallies {
		tallies[m] = make([]stats.Tally, o.Iterations)
		all.Series = append(all.Series, trials.Series{
			Key: o.key("descent", m), Width: o.Iterations,
			Solve: func(ctx context.Context, in instance.Instance) ([]float64, error) {
				trace, err := in.Follow(ctx, estimator(m), o.Iterations)
				return trace.MSE, err
			},
			Take: func(_ int, mse []float64) {
				for t := range mse {
					tallies[m][t].Add(stats.Decibels(mse[t]))
				}
			},
		})
	}
	err = o.withFolder("mse", func(folder *trials.Folder) error {
		_, err := folder.Run(ctx, trials.NewPlan([]trials.Batch{all}), trials.Options{Threads: o.Threads, Progress: o.Progress})
		return err
	})
	if err != nil {
		return descents, err
	}
	for m := range descents {
		for t := range o.Iterations {
			mean := tallies[m][t].Mean()
			low, high := mean.Interval()
			descents[m].Measured = append(descents[m].Measured, Estimate{stats.Power(mean.Value), stats.Power(low), stats.Power(high)})
		}
	}
	return descents, nil
}
