package validation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// The offsets of a coupled prior's trials have a floor under their limit, in dB: the prediction is
// itself a mean over a few signals, and a denoiser may be only roughly a posterior mean.
const signalSlack = 1

// source returns the prior that x is drawn from.
func (s Suite) source() denoisers.Prior {
	if s.Signal != nil && len(s.Signal.Examples) > 0 {
		return instance.Examples(s.Signal.Examples)
	}
	return s.Prior
}

// runOnSignals sets one method against state evolution, as the others need a separable prior.
func (s Suite) runOnSignals(ctx context.Context) (*Report, error) {
	r, model, setting, err := s.newSignalRunner(ctx)
	if err != nil {
		return nil, err
	}
	if r.states, err = stateevo.Converge(ctx, model, mostIterations); err != nil {
		return nil, err
	}
	traces := make([]instance.Trace, r.Trials)
	r.counter.Total, r.counter.Report = stageWork, s.Progress
	err = r.trials(ctx, "prediction", slices.Repeat([]instance.Setting{setting}, r.Trials), func(ctx context.Context, k int, in instance.Instance) (err error) {
		if in.Prior = r.Prior; r.endsOnly() {
			traces[k], err = in.Settle(ctx, r.methods[0].estimator)
		} else {
			traces[k], err = in.Follow(ctx, r.methods[0].estimator, len(r.states))
		}
		traces[k].Means = nil
		return err
	})
	if err != nil {
		return nil, err
	}
	r.judgeSignals(traces)
	for _, name := range []string{"EP", "full EP", "the exact posterior"} {
		r.skip(r.methods[0].name+" against "+name, "that needs a prior whose entries are independent and alike, and draws from it")
	}
	return r.report, nil
}

func (s Suite) newSignalRunner(ctx context.Context) (r *runner, model stateevo.Model, setting instance.Setting, err error) {
	r = &runner{Suite: s, methods: [2]method{{"CB-AMP", cmp.Or[framework.Estimator](s.Estimator, framework.AMP{})}}}
	model = stateevo.Model{Prior: s.Prior, Seed: s.Seed, Signal: new(*cmp.Or(s.Signal, new(stateevo.Signal)))}
	if s.N != 0 && model.Signal.Layout.Shape == nil {
		model.Signal.Layout.Shape = []int{s.N}
	}
	layout, err := model.Layout()
	if err = cmp.Or(err, r.findMethod()); err != nil {
		return nil, model, setting, err
	}
	if model.Signal.Layout, r.N, r.Trials = layout, num.Product(layout.Shape), cmp.Or(s.Trials, 48); s.N != 0 && s.N != r.N {
		return nil, model, setting, fmt.Errorf("the size N is %d, but a signal has %d entries", s.N, r.N)
	}
	x := make([]complex128, r.N*layout.Batch)
	if err := capability.SampleSignal(s.source(), x, layout, instance.Stream(s.Seed, "")); err != nil {
		return nil, model, setting, fmt.Errorf("validation draws random problems: %w", err)
	}
	rough := model
	rough.Rough = true
	threshold, err := stateevo.Threshold(ctx, rough)
	if err != nil && !errors.Is(err, stateevo.ErrNoThreshold) {
		return nil, model, setting, err
	}
	r.safeAlpha = twoDigits(cmp.Or(min(3*threshold, threshold+1.0/3), 0.5))
	r.Alpha, r.Noise = cmp.Or(s.Alpha, r.safeAlpha), cmp.Or(s.Noise, twoDigits(num.Power(x)/1000))
	if r.matrix, err = instance.ParseEnsemble(cmp.Or(s.Matrix, "gaussian")); err != nil {
		return nil, model, setting, err
	}
	setting = r.setting(r.N)
	setting.Prior, setting.Layout = s.source(), layout
	if r.ambiguity, err = setting.Ambiguity(); err != nil {
		return nil, model, setting, fmt.Errorf("validation draws random problems: %w", err)
	}
	model.Alpha, model.Noise, model.Likelihood = r.rate(), r.Noise, s.Likelihood
	r.report = &Report{Alpha: r.Alpha, Threshold: threshold, Noise: r.Noise, N: r.N, Trials: r.Trials, Matrix: r.matrix.String(), Independent: r.matrix.Independent(), RandomStart: r.startsAtRandom()}
	return r, model, setting, setting.Fits(parallel.Threads(s.Threads), 0)
}

// judgeSignals compares the first iteration and the last. Between them, signals of unlike power run ahead or lag.
func (r *runner) judgeSignals(traces []instance.Trace) {
	name, states := r.methods[0].name, r.states[len(r.states)-len(traces[0].MSE):]
	curve, prediction := Curve{Name: name}, Curve{Name: "state evolution"}
	for t, state := range states {
		var offset, ratio stats.Mean
		for _, trace := range traces {
			offset.Add(stats.Decibels(trace.MSE[t]) - stats.Decibels(state.MSE))
			ratio.Add(stats.Decibels(trace.MSE[t]) - stats.Decibels(trace.Variance[t]))
		}
		visible := float64(r.N)*state.MSE/state.Sigma >= fewestEntries
		if visible || t == 0 {
			curve.MSE, prediction.MSE = append(curve.MSE, state.MSE*stats.Power(offset.Value)), append(prediction.MSE, state.MSE)
		}
		switch last := t == len(states)-1; {
		case last && !visible:
			r.checkRecovered(traces, state)
		case last:
			r.withinSlack(name+" against state evolution, at the end", offset)
			if r.Signal == nil || r.Signal.Examples == nil { // under another truth, the variance is no error bar
				r.withinSlack(name+" variance against its error", ratio)
			}
		case t == 0:
			r.withinSlack(name+" against state evolution, after one iteration", offset)
		}
	}
	r.report.Curves = []Curve{curve, prediction}
}

func (r *runner) withinSlack(name string, m stats.Mean) {
	spread := min(m.Spread(), widestSpread)
	c := comparison{value: math.Abs(m.Value), limit: signalSlack + deviations*spread/math.Sqrt(float64(m.Count))}
	c.certain = c.value > signalSlack+studentDeviations(m.Count)*m.Error()+sizeBias*logNormalBias(m.Spread())
	c.weak, c.advice = c.limit > widestLimit, r.raiseSize(fmt.Sprintf("single trials spread by %.2g dB", m.Spread()))
	r.check(name, c, "dB, at N = %d", r.N)
}

// checkRecovered is for a prediction in which few entries are left uncertain, so that most trials have no error at all.
func (r *runner) checkRecovered(traces []instance.Trace, state stateevo.State) {
	uncertain := num.Map(traces, func(t instance.Trace) float64 { return float64(r.N) * t.MSE[len(t.MSE)-1] / state.Sigma })
	slices.Sort(uncertain)
	r.check(r.methods[0].name+" against state evolution, at the end", comparison{
		value: uncertain[len(uncertain)/2], limit: 2 * fewestEntries, certain: r.Alpha >= r.safeAlpha, advice: r.raiseSize("a trial may stall short of the prediction"),
	}, "the median squared error, in entries' worth of Σ; fewer than %d are predicted", fewestEntries)
}
