package checks

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/validation"
)

// validated is what validate prints and stores. Scripts rely on its JSON keys.
type validated struct {
	Version    int     `json:"version"`
	Prior      string  `json:"prior"`
	Likelihood string  `json:"likelihood"`
	Matrix     string  `json:"matrix"`
	Alpha      float64 `json:"alpha"`
	Threshold  float64 `json:"threshold"`
	Noise      float64 `json:"noise"`
	N          int     `json:"n"`
	Trials     int     `json:"trials"`
	Seed       uint64  `json:"seed"`
	checksJSON
}

// Validate runs a suite, whose prior and likelihood have the given SPECs. It writes a record and a chart to dir, unless that is empty.
func Validate(ctx context.Context, suite validation.Suite, prior, likelihood, dir string) (Outcome, error) {
	if dir != "" {
		if err := atomicfile.PrepareFolder(dir, "validate.json", "validate.svg", "validate.png"); err != nil {
			return Outcome{}, err
		}
	}
	r, err := suite.Run(ctx)
	if err != nil {
		return Outcome{}, err
	}
	table := checkTable(r.Checks)
	v := validated{1, prior, likelihood, r.Matrix, r.Alpha, r.Threshold, r.Noise, r.N, r.Trials, suite.Seed, table.json()}
	if dir != "" {
		stem := filepath.Join(dir, "validate")
		err = atomicfile.WriteContext(ctx, append(curveChart(r).Files(stem), report.JSON(stem+".json", v))...)
	}
	model, threshold, checkers := prior, fmt.Sprintf(" (its threshold is %.3g)", r.Threshold), "ampctl prior check"
	if likelihood != "gaussian" {
		model, threshold, checkers = model+", likelihood "+likelihood, "", checkers+" and ampctl likelihood check"
	}
	advice := "To see whether the formulas that you gave are at fault, run " + checkers
	if r.Matrix != "gaussian" {
		model += ", matrix " + r.Matrix
	}
	if r.Threshold == 0 {
		threshold = ""
	}
	if !r.Independent {
		threshold, advice = "", "State evolution, CB-AMP and EP assume that the entries of A are independent and alike, which those of "+r.Matrix+" are not; full EP does not"
	}
	heading := fmt.Sprintf("%s, α = %g%s, noise %g, N = %d, %d trials\n\n", model, r.Alpha, threshold, r.Noise, r.N, r.Trials)
	outcome := Outcome{JSON: v, Text: heading + table.text()}
	if !v.Passed {
		outcome.Failure = fmt.Errorf("%w. %s", table.err(), advice)
	}
	return outcome, err
}

func curveChart(r *validation.Report) report.Chart {
	chart := report.Chart{Title: fmt.Sprintf("N = %d, α = %g, noise %g; %d trials", r.N, r.Alpha, r.Noise, r.Trials), XLabel: "iteration", YLabel: "MSE, dB"}
	chart.Title += "; " + checkTable(r.Checks).verdict()
	for k, curve := range r.Curves {
		series := report.Series{Name: curve.Name, X: num.Counting(len(curve.MSE)), Y: num.Map(curve.MSE, stats.Decibels), Style: report.Marks, Colour: k}
		if len(curve.MSE) == 1 { // the two methods stand side by side, on the predicted level
			chart.XLabel, series.X = "method, at its fixed point", []float64{float64(k + 1)}
			if k == len(r.Curves)-1 {
				series.X = []float64{0, float64(k + 1)}
			}
			series.Y = slices.Repeat(series.Y, len(series.X))
		}
		if k == len(r.Curves)-1 {
			series.Style, series.Colour = report.Line, report.Grey
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}
