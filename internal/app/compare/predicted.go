package compare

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
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/base/steps"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// replicates is the number of seeds for a prediction that rests on draws.
const replicates = 3

// Prediction ranks priors by state evolution, on problems that come from a true prior.
type Prediction struct {
	Model      stateevo.Model // all but its Prior and Truth
	Registry   *denoisers.Registry
	TruePrior  string
	TrueNoise  float64
	Iterations int
	Threads    int
	Scan       bool // also predict at other values of α, for the page
}

// run is one prediction.
type run struct {
	entry   *Entry // nil for the optimum
	model   stateevo.Model
	curve   []float64 // of the MSE
	err     error
	learned bool
}

// Run predicts the error under each of the priors.
func (p Prediction) Run(ctx context.Context, specs []string) (*Comparison, error) {
	c := newComparison("state-evolution", specs)
	priors, sampled, err := p.build(specs)
	if err != nil {
		return nil, err
	}
	seeds, alphas := 1, p.scanned(sampled)
	if sampled {
		seeds = replicates
	}
	// Each prior has its seeds and then its values of α. So has the optimum, which comes last.
	var runs []run
	for k, e := range append(slices.Clone(c.Ranking), nil) {
		model := p.Model
		model.Prior = append(priors, model.Truth.Prior)[k]
		for seed := range uint64(seeds) {
			if runs = append(runs, run{entry: e, model: model}); e == nil {
				break
			}
			runs[len(runs)-1].model.Seed += seed
		}
		for _, model.Alpha = range alphas {
			runs = append(runs, run{entry: e, model: model})
		}
	}
	counter := parallel.Counter{Total: len(runs), Report: func(done, total int) { steps.Report(ctx, done, total) }}
	err = parallel.Each(steps.Watch(ctx, nil), parallel.Threads(p.Threads), len(runs), func(ctx context.Context, _ *struct{}, k int) error {
		runs[k].predict(ctx, p.Iterations)
		counter.Add(1)
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return c, p.collect(c, runs)
}

// build sets the model's truth, and returns the priors, on the real line if the truth is.
// It also reports whether any prediction will rest on draws.
func (p *Prediction) build(specs []string) (priors []denoisers.Prior, sampled bool, err error) {
	build := p.Registry.Build
	for k, text := range append([]string{p.TruePrior}, specs...) {
		spec, err := denoisers.ParseSpec(text)
		if err != nil {
			return nil, false, err
		}
		prior, err := build(spec)
		if err != nil {
			return nil, false, err
		}
		if k > 0 {
			priors, sampled = append(priors, prior), sampled || learnerOf(prior) != nil
			continue
		}
		if err := capability.Validate(prior); err != nil {
			return nil, false, fmt.Errorf("--true-prior needs all its parameters: %w", err)
		}
		if p.Model.Truth = (&stateevo.Truth{Prior: prior, Noise: p.TrueNoise}); capability.IsReal(prior) {
			build = p.Registry.BuildReal
		}
	}
	_, err = capability.Components(p.Model.Truth.Prior)
	return priors, sampled || errors.Is(err, errors.ErrUnsupported) || !score.IsGaussian(p.Model.Likelihood), nil
}

// scanned returns values of α from half the given one to twice it, and fewer of them if each is slow.
func (p Prediction) scanned(slow bool) (alphas []float64) {
	each := 6 // on each side
	if slow {
		each = 2
	}
	for k := -each; p.Scan && k <= each; k++ {
		if k != 0 {
			alphas = append(alphas, p.Model.Alpha*math.Exp2(float64(k)/float64(each)))
		}
	}
	return alphas
}

func (r *run) predict(ctx context.Context, iterations int) {
	if r.entry == nil {
		r.curve = make([]float64, 1)
		r.curve[0], r.err = stateevo.Optimal(ctx, r.model)
		return
	}
	if learner := learnerOf(r.model.Prior); learner != nil {
		r.learned = true
		if r.model.Prior, r.err = learn(ctx, learner, r.model); r.err != nil {
			return
		}
	}
	r.curve, r.err = converge(ctx, r.model, iterations)
}

func (p Prediction) collect(c *Comparison, runs []run) error {
	descents := map[*Entry][]float64{}
	var failure error
	for _, r := range runs {
		switch e := r.entry; {
		case r.model.Alpha != p.Model.Alpha:
		case e == nil && r.err == nil:
			c.Optimal = &r.curve[0]
		case e == nil: // it is not known under a likelihood, or for every true prior
		case r.err != nil:
			e.Error, failure = r.err.Error(), cmp.Or(failure, fmt.Errorf("under %s: %w", e.Prior, r.err))
		default:
			if e.samples = append(e.samples, []float64{last(r.curve)}); len(e.samples) == 1 {
				descents[e] = r.curve
				p.describe(c, r)
			}
		}
	}
	if len(c.finished()) == 0 {
		return failure
	}
	c.rank(false)
	c.columns = []column{
		{"predicted MSE", withError},
		{"MSE, dB", func(e *Entry) string { return fmt.Sprintf("%.2f", level(e.score)) }},
		{"iterations", func(e *Entry) string { return fmt.Sprint(e.Iterations) }},
	}
	c.remark = "State evolution was integrated, so its only uncertainty is rounding."
	if len(c.Ranking[0].samples) > 1 {
		c.remark = fmt.Sprintf("State evolution rests on draws. Over %d seeds, the MSE has its standard error, and the distance its 95%% interval.", replicates)
	}
	if c.Optimal != nil {
		*c.Optimal = min(*c.Optimal, c.Ranking[0].score) // which sampling may reverse where they are equal
		c.remark += " The best possible MSE is " + describe(*c.Optimal) + "."
	}
	c.facts = [][2]string{{"true prior", p.TruePrior}, {"α", fmt.Sprint(p.Model.Alpha)}, {"true noise", fmt.Sprint(p.TrueNoise)}, {"assumed noise", fmt.Sprint(p.Model.Noise)}}
	if !score.IsGaussian(p.Model.Likelihood) {
		c.facts = append(c.facts, [2]string{"likelihood", fmt.Sprint(p.Model.Likelihood)})
	}
	c.figures = []report.Figure{c.descentChart(descents), c.alphaChart(runs, p.Model.Seed)}
	return nil
}

// describe takes from a prior's first run what its other seeds would only repeat.
func (p Prediction) describe(c *Comparison, r run) {
	e := r.entry
	if e.Iterations = len(r.curve); r.learned {
		e.Used = fmt.Sprint(r.model.Prior)
	}
	if len(r.curve) == p.Iterations && last(r.curve) > 0 {
		c.warn(framework.Warning{Code: "prediction-unsettled", Message: fmt.Sprintf("Under %s the prediction has not settled at iteration %d; raise --iterations to see where it ends.", e.Prior, p.Iterations)})
	}
}

// level is an MSE in dB. Exact recovery has none, so a curve ends before it.
func level(mse float64) float64 { return decibelsPerUnit * math.Log(mse) }

func (c *Comparison) descentChart(descents map[*Entry][]float64) report.Chart {
	chart, longest := report.Chart{Title: "State evolution", XLabel: "iteration", YLabel: "MSE, dB", LegendBelow: true}, 2
	for _, e := range c.finished() {
		longest = max(longest, e.Iterations)
	}
	for _, e := range c.finished() {
		s := e.series(report.Line)
		s.X, s.Y = num.Counting(e.Iterations), num.Map(descents[e], level)
		s.Add(float64(longest), last(s.Y))
		chart.Series = append(chart.Series, s)
	}
	if c.Optimal != nil {
		s := optimumSeries()
		s.X, s.Y = []float64{1, float64(longest)}, []float64{level(*c.Optimal), level(*c.Optimal)}
		chart.Series = append(chart.Series, s)
	}
	return chart
}

func optimumSeries() report.Series {
	return report.Series{Name: "the best possible", Style: report.Dashes, Colour: report.Grey}
}

func (c *Comparison) alphaChart(runs []run, seed uint64) report.Chart {
	chart := report.Chart{Title: "Where each ends; a curve stops where recovery is exact", XLabel: "α, measurements for each unknown", YLabel: "MSE, dB", LegendBelow: true}
	slices.SortStableFunc(runs, func(a, b run) int { return cmp.Compare(a.model.Alpha, b.model.Alpha) })
	for _, e := range append(c.finished(), nil) {
		s := optimumSeries()
		if e != nil {
			s = e.series(report.Line)
		}
		for _, r := range runs {
			if r.entry == e && r.err == nil && r.model.Seed == seed {
				s.Add(r.model.Alpha, level(last(r.curve)))
			}
		}
		chart.Series = append(chart.Series, s)
	}
	return chart
}
