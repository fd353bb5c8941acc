// Package figures draws the figures of ampctl reproduce.
package figures

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/reproduce"
)

// Figure is the outcome of an experiment: a measured and a predicted curve for
// CB-AMP and for real AMP.
type Figure struct {
	x         report.Column
	measured  [2][]reproduce.Estimate
	predicted [2][]float64
	shown     func(float64) float64 // from the CSV file's unit to the chart's
	chart     report.Chart
	remark    string
}

var comparedMethods = [2]struct{ title, column, prediction string }{{"CB-AMP", "amp", "se"}, {"real AMP", "real_amp", "se_real"}}

// Write writes stem.csv, stem.svg and stem.png, and returns the table as an object for JSON and as text.
func (f Figure) Write(ctx context.Context, stem string) (object map[string]any, text string, err error) {
	var values, predictions, intervals []report.Column
	var series []report.Series
	for m, method := range comparedMethods {
		value := num.Map(f.measured[m], func(e reproduce.Estimate) float64 { return e.Value })
		low := num.Map(f.measured[m], func(e reproduce.Estimate) float64 { return e.Low })
		high := num.Map(f.measured[m], func(e reproduce.Estimate) float64 { return e.High })
		values = append(values, report.Column{Name: method.column, Values: value})
		predictions = append(predictions, report.Column{Name: method.prediction, Values: f.predicted[m]})
		intervals = append(intervals, report.Column{Name: method.column + "_low", Values: low}, report.Column{Name: method.column + "_high", Values: high})
		series = append(series,
			report.Series{Name: method.title + ", with 95% intervals", X: f.x.Values, Y: num.Map(value, f.shown), Low: num.Map(low, f.shown), High: num.Map(high, f.shown), Style: report.Marks, Colour: m},
			report.Series{Name: method.title + ", state evolution", X: f.x.Values, Y: num.Map(f.predicted[m], f.shown), Colour: m})
	}
	f.chart.Series = append(series, f.chart.Series...)
	x := []report.Column{f.x}
	files := append([]atomicfile.File{
		report.Table(stem+".csv", slices.Concat(x, values, predictions)...),
		report.Table(stem+"_intervals.csv", slices.Concat(x, intervals)...),
	}, f.chart.Files(stem)...)
	written := atomicfile.Paths(files)
	object = map[string]any{"written": written}
	for _, column := range slices.Concat(x, values, predictions, intervals) {
		object[column.Name] = column.Values
	}
	return object, f.text() + "wrote " + strings.Join(written, ", ") + "\n", atomicfile.WriteContext(ctx, files...)
}

func (f Figure) text() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n\n%9s", f.remark, f.x.Name)
	for _, method := range comparedMethods {
		fmt.Fprintf(&text, "  %9s %19s %9s", method.title, "95% interval", "predicted")
	}
	for k, x := range f.x.Values {
		fmt.Fprintf(&text, "\n%9g", x)
		for m := range comparedMethods {
			e := f.measured[m][k]
			fmt.Fprintf(&text, "  %9.3f %19s %9.3f", f.shown(e.Value), fmt.Sprintf("%.3f to %.3f", f.shown(e.Low), f.shown(e.High)), f.shown(f.predicted[m][k]))
		}
	}
	return text.String() + "\n\n"
}
