package validation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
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

	// widestLimit, in dB, would let an error of a factor of two pass.
	widestLimit = 3

	// sizeBias bounds what a finite N does to a mean of logarithms, in units of logNormalBias.
	sizeBias = 2

	// fewestLarge is how many entries must share the power of x. With heavier tails,
	// nearly every trial is weaker than the prior says, and their spread does not show it.
	fewestLarge = 4

	kurtosisDraws = 1 << 18
)

// predict follows state evolution to its fixed point.
func (r *runner) predict(ctx context.Context) error {
	kurtosis, err := r.kurtosis()
	if err != nil {
		return err
	}
	r.kurtosisOfX = kurtosis
	states, err := stateevo.Predict(ctx, r.model(r.rate()), mostIterations)
	if err != nil {
		return err
	}
	if r.endsOnly() {
		r.states = states[len(states)-1:]
		return nil
	}
	// The fixed point lies well beyond where the MSE levels off.
	level := slices.IndexFunc(states, func(s stateevo.State) bool { return s.MSE <= 1.01*states[len(states)-1].MSE })
	r.states = states[:min(2*level+10, len(states))]
	return nil
}

// kurtosis estimates E|x − mean|⁴/(E|x − mean|²)². One entry in that many holds the power of x.
func (r *runner) kurtosis() (float64, error) {
	x := make([]complex128, kurtosisDraws)
	if err := capability.Sample(r.Prior, x, instance.Stream(r.Seed, "kurtosis")); err != nil {
		return 0, err
	}
	mean, variance := r.Prior.Moments()
	var second, fourth float64
	for _, draw := range x {
		power := num.Abs2(draw-mean) / variance
		second, fourth = second+power, fourth+power*power
	}
	return kurtosisDraws * fourth / (second * second), nil
}

// rate is α once M has been rounded.
func (r *runner) rate() float64 { return float64(r.setting(r.N).Rows) / float64(r.N) }

// entries is how many of n share the predicted error after iteration t, from 0. One
// that is uncertain has an error of about Σ.
func (r *runner) entries(t, n int) float64 {
	return float64(n) * r.states[t].MSE / r.states[t].Sigma
}

// againstPrediction compares both methods with state evolution, with their own
// variances, and with each other once they have settled.
func (r *runner) againstPrediction(ctx context.Context) error {
	setting, states := r.setting(r.N), r.states
	visible := 1
	for visible < len(states) && r.entries(visible, r.N) >= fewestEntries {
		visible++
	}

	centre, _ := r.Prior.Moments()
	traces, gaps := make([][2]instance.Trace, r.Trials), make([]float64, r.Trials)
	err := r.trials(ctx, "prediction", slices.Repeat([]instance.Setting{setting}, r.Trials), func(ctx context.Context, k int, in instance.Instance) error {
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

	var gap stats.Mean
	for _, g := range gaps {
		gap.Add(g)
	}
	when := fmt.Sprintf("after %d iterations", len(states))
	if r.endsOnly() {
		when = "once both have settled"
	}
	r.check("EP − "+r.methods[0].name+" at the fixed point", comparison{
		value: math.Exp(gap.Value), limit: 1 / float64(r.N),
		certain: math.Exp(gap.Value-deviations*gap.Error())*r.entries(len(states)-1, r.N) > neglected,
		advice:  r.raiseSize("the two may settle apart, or not at all"),
	}, "relative distance %s, against 1/N", when)

	prediction := Curve{Name: "state evolution"}
	for _, s := range states[:visible] {
		prediction.MSE = append(prediction.MSE, s.MSE)
	}
	for m, method := range r.methods {
		curve := Curve{Name: method.name}
		offsets, ratios := make([]stats.Mean, visible), make([]stats.Mean, visible)
		for t, predicted := range prediction.MSE {
			for _, trace := range traces {
				actual := stats.Decibels(trace[m].MSE[t])
				offsets[t].Add(actual - stats.Decibels(predicted))
				ratios[t].Add(actual - stats.Decibels(trace[m].Variance[t]))
			}
			curve.MSE = append(curve.MSE, predicted*stats.Power(offsets[t].Value))
		}
		r.nearZero(method.name+" against state evolution", span{n: r.N, final: r.endsOnly()}, offsets)
		r.nearZero(method.name+" variance against its error", span{n: r.N, final: r.endsOnly()}, ratios)
		r.report.Curves = append(r.report.Curves, curve)
	}
	r.report.Curves = append(r.report.Curves, prediction)
	return nil
}

// logNormalBias is the distance between a log-normal's mean and its median, in
// decibels. Like the variance of the trials, it falls as 1/N.
func logNormalBias(spread float64) float64 { return spread * spread * math.Ln10 / 20 }

// span says which iterations some means are of, and on problems of what size.
type span struct {
	first, n int
	final    bool   // there is one mean, of runs that have settled
	excuse   string // if not empty, why an excess is no failure
}

// nearZero checks the mean in decibels of each iteration. It records a certain
// failure if there is one, and otherwise the mean nearest its limit. Nothing is
// certain unless each x is typical of the prior.
func (r *runner) nearZero(name string, of span, means []stats.Mean) {
	typical := float64(of.n) >= fewestLarge*r.kurtosisOfX
	var worst comparison
	var at int
	var widest float64 // trials that have once parted need not meet where predicted
	tightest := math.Inf(1)
	for t, m := range means {
		spread := min(m.Spread(), widestSpread)
		c := comparison{value: math.Abs(m.Value), limit: deviations*spread/math.Sqrt(float64(m.Count)) + logNormalBias(spread)}
		widest, tightest = max(widest, m.Spread()), min(tightest, c.limit)
		c.certain = of.excuse == "" && typical && r.entries(of.first+t, of.n) >= fewestEntries && c.value > studentDeviations(m.Count)*m.Error()+sizeBias*logNormalBias(widest)
		if t == 0 || c.certain && !worst.certain || c.certain == worst.certain && !(c.value*worst.limit <= worst.value*c.limit) {
			worst, at = c, t
		}
	}
	worst.weak = tightest > widestLimit
	worst.advice = r.raiseSize(fmt.Sprintf("single trials spread by up to %.2g dB", widest))
	if !typical {
		worst.advice = r.raiseSize("a few rare entries hold the power of x")
	}
	if worst.weak && worst.value <= worst.limit {
		worst.advice += fmt.Sprintf(", or --trials to %d", 4*r.Trials)
	}
	if of.excuse != "" && worst.value > worst.limit {
		worst.advice = of.excuse
	}
	if of.final {
		r.check(name, worst, "dB, at the fixed point, at N = %d", of.n)
	} else {
		r.check(name, worst, "dB, at iteration %d, the worst of %d", at+1, len(means))
	}
}
