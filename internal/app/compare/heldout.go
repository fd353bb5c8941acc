package compare

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/base/steps"
)

// OnData ranks priors by how well they predict a job's measurements, each fold from the others.
// It also solves the whole job under each, for its learned parameters, its warnings and its true error.
func OnData(ctx context.Context, job *solve.Job, specs []string, folds int, options framework.Options) (_ *Comparison, err error) {
	if rows, _ := job.A.Dims(); folds < 2 || folds > rows {
		return nil, fmt.Errorf("--folds must be from 2 to the number of measurements, %d, not %d", rows, folds)
	}
	jobs := make([]*solve.Job, len(specs))
	for k, spec := range specs {
		if jobs[k], err = job.WithPrior(spec); err != nil {
			return nil, err
		}
	}
	c := newComparison("held-out", specs)
	c.facts = job.InputFacts()
	for _, w := range job.InputWarnings() {
		c.warn(w)
	}
	var failure error
	var logLoss bool
	for k, e := range c.Ranking {
		summary, err := jobs[k].Run(ctx)
		if err != nil {
			return nil, fmt.Errorf("under %s: %w", e.Prior, err)
		}
		c.note(e, summary, job.InputWarnings())
		var held []*framework.HeldOut
		if err = jobs[k].Failure(); err == nil {
			watched := steps.Watch(ctx, func(done, _ int) { steps.Report(ctx, k*folds+done, len(specs)*folds) })
			held, err = jobs[k].CrossValidate(watched, folds, options)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			e.Error, _, _ = strings.Cut(err.Error(), "\n") // the rest is advice on solve
			failure = cmp.Or(failure, fmt.Errorf("under %s: %w", e.Prior, err))
			continue
		}
		e.samples, logLoss = num.Map(held, func(h *framework.HeldOut) []float64 { return h.Errors }), held[0].LogLoss
	}
	if len(c.finished()) == 0 {
		return nil, failure
	}
	c.rank(logLoss)
	c.describeFolds(folds, logLoss)
	return c, nil
}

// note takes what the whole solve under a prior has to add.
func (c *Comparison) note(e *Entry, summary *solve.Summary, known []framework.Warning) {
	if e.TrueMSE = summary.TrueError(); slices.Contains(summary.Learned, "prior") {
		e.Used = summary.Prior
	}
	for k, message := range summary.Warnings {
		if w := (framework.Warning{Code: summary.WarningCodes[k], Message: message}); !slices.Contains(known, w) {
			c.warn(framework.Warning{Code: w.Code, Message: "Under " + e.Prior + ": " + message})
		}
	}
}

func (c *Comparison) describeFolds(folds int, logLoss bool) {
	title, meaning, shown, label := "held-out MSE", "the mean of |y − Ax|², noise included,", stats.Decibels, "held-out MSE, dB"
	if logLoss {
		title, meaning, shown, label = "held-out loss", "the mean of −log p(y)", func(loss float64) float64 { return loss }, "held-out loss, nats"
	}
	c.columns = []column{{title + " ± s.e.", withError}}
	if slices.ContainsFunc(c.Ranking, func(e *Entry) bool { return e.TrueMSE != nil }) {
		c.columns = append(c.columns, column{"true MSE of x", func(e *Entry) string { return report.Optional("%.4g", e.TrueMSE) }})
	}
	c.remark = fmt.Sprintf("The %s is %s over %d folds, each predicted from the others. Distances are paired, with 95%% intervals.", title, meaning, folds)

	byFold := report.Chart{Title: "Each fold", XLabel: "fold", YLabel: label, LegendBelow: true}
	spread := report.Chart{Title: "Single measurements", XLabel: "share of the measurements that are predicted better", YLabel: label, LegendBelow: true}
	for _, e := range c.finished() {
		marks, line := e.series(report.Marks), e.series(report.Line)
		for fold, errs := range e.samples {
			marks.Add(float64(fold+1), shown(num.Average(errs)))
		}
		const points = 100
		sorted := slices.Sorted(slices.Values(slices.Concat(e.samples...)))
		for k := 1; k <= points; k++ {
			if value := sorted[k*(len(sorted)-1)/points]; value != 0 {
				line.Add(float64(k)/points, shown(value))
			}
		}
		byFold.Series, spread.Series = append(byFold.Series, marks), append(spread.Series, line)
	}
	c.figures = []report.Figure{byFold, spread}
}
