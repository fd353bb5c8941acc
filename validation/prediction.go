package validation

import (
	"context"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/instance"
	"github.com/cbamp/cbamp/internal/sample"
)

const (
	mostIterations = 60

	// fewestEntries is how many entries must share the predicted error for one
	// trial to show it. Below that, as when symbols become certain, most trials
	// have no error and a few have all of it.
	fewestEntries = 20

	// widestSpread, in dB, is the most that trials' spread may widen a limit by.
	// Otherwise an erratic estimator would excuse itself.
	widestSpread = 4
)

// againstPrediction compares both methods with state evolution, with their own
// variances, and with each other once they have settled.
func (r *runner) againstPrediction(ctx context.Context) error {
	setting := r.setting(r.N)
	alpha := float64(setting.Rows) / float64(r.N)
	states, err := stateevo.Predict(ctx, stateevo.Model{Prior: r.Prior, Alpha: alpha, Noise: r.Noise, Seed: r.Seed}, mostIterations)
	if err != nil {
		return err
	}
	// The fixed point lies well beyond where the MSE levels off.
	level := slices.IndexFunc(states, func(s stateevo.State) bool { return s.MSE <= 1.01*states[len(states)-1].MSE })
	states = states[:min(2*level+10, len(states))]
	visible := 1
	for visible < len(states) && states[visible].MSE*alpha/(r.Noise+states[visible-1].MSE)*float64(r.N) >= fewestEntries {
		visible++
	}

	centre, _ := r.Prior.Moments()
	traces, gaps := make([][2]instance.Trace, r.Trials), make([]float64, r.Trials)
	err = r.trials(ctx, "prediction", slices.Repeat([]instance.Setting{setting}, r.Trials), func(ctx context.Context, k int, in instance.Instance) error {
		t, err := r.follow(ctx, in, len(states))
		if err == nil {
			gaps[k] = logGap(t[0].Means[len(states)-1], t[1].Means[len(states)-1], centre)
			t[0].Means, t[1].Means = nil, nil
			traces[k] = t
		}
		return err
	})
	if err != nil {
		return err
	}

	var gap sample.Mean
	for _, g := range gaps {
		gap.Add(g)
	}
	r.check("EP − CB-AMP at the fixed point", math.Exp(gap.Value), 1/float64(r.N),
		"relative distance after %d iterations, against 1/N", len(states))

	prediction := Curve{Name: "state evolution"}
	for _, s := range states[:visible] {
		prediction.MSE = append(prediction.MSE, s.MSE)
	}
	for m, method := range r.methods {
		curve := Curve{Name: method.name}
		offsets, ratios := make([]sample.Mean, visible), make([]sample.Mean, visible)
		for t, predicted := range prediction.MSE {
			for _, trace := range traces {
				actual := sample.Decibels(trace[m].MSE[t])
				offsets[t].Add(actual - sample.Decibels(predicted))
				ratios[t].Add(actual - sample.Decibels(trace[m].Variance[t]))
			}
			curve.MSE = append(curve.MSE, predicted*sample.Power(offsets[t].Value))
		}
		r.nearZero(method.name+" against state evolution", offsets)
		r.nearZero(method.name+" variance against its error", ratios)
		r.report.Curves = append(r.report.Curves, curve)
	}
	r.report.Curves = append(r.report.Curves, prediction)
	return nil
}

// nearZero checks means in decibels, and records the one nearest its limit. Beyond
// chance, a mean of logarithms may be off by half their variance, which is the
// distance between a log-normal's mean and its median, and falls as 1/N.
func (r *runner) nearZero(name string, means []sample.Mean) {
	limit := func(m sample.Mean) float64 {
		spread := min(m.Spread(), widestSpread)
		return deviations*spread/math.Sqrt(float64(m.Count)) + spread*spread*math.Ln10/20
	}
	worst := 0
	for t, m := range means {
		if !(math.Abs(m.Value)*limit(means[worst]) <= math.Abs(means[worst].Value)*limit(m)) {
			worst = t
		}
	}
	r.check(name, math.Abs(means[worst].Value), limit(means[worst]), "dB, at iteration %d, the worst of %d", worst+1, len(means))
}
