package sweeps

import (
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/validation/sweep"
)

// paths has a chart for each method and prior, with a curve for some values of the first axis. Without an axis they share a chart.
func (l layout) paths() figureGroup {
	g := figureGroup{stem: "iteration-curve", title: "Error in each iteration"}
	drawn := l.varied[:min(1, len(l.varied))]
	title, name := func(c sweep.Cell) string { return l.place(c, drawn) }, l.legend
	if len(drawn) > 0 {
		axis := l.Axes[drawn[0]]
		title = func(c sweep.Cell) string { return l.variant(c) + ", " + l.place(c, drawn) }
		name = func(c sweep.Cell) string { return axis.Key + " = " + axis.Values[c.At[drawn[0]]] }
	}
	all := slices.DeleteFunc(slices.Clone(l.detail.Paths), func(p sweep.Path) bool { return p.Trials == 0 })
	for _, group := range split(all, func(p sweep.Path) string { return title(l.Cells[p.Cell]) }) {
		for paths := range slices.Chunk(group, mostCurves) {
			chart := report.Chart{Title: title(l.Cells[paths[0].Cell]), XLabel: "iteration", YLabel: "MSE, dB", LegendBelow: true}
			longest := slices.Max(num.Map(paths, func(p sweep.Path) int { return len(p.MSE) }))
			var lines []report.Series
			for k, p := range paths {
				chart.Series = append(chart.Series, report.Series{Name: name(l.Cells[p.Cell]), Style: report.Marks, Colour: k, X: num.Counting(len(p.MSE)), Y: num.Map(p.MSE, stats.Decibels)})
				if p.Predicted != nil {
					shown := p.Predicted[:min(longest, len(p.Predicted))]
					lines = append(lines, report.Series{Colour: k, Loose: true, X: num.Counting(len(shown)), Y: num.Map(shown, stats.Decibels)})
				}
			}
			g.figures = append(g.figures, withPredictions(chart, lines))
		}
		g.text = fmt.Sprintf("Marks are the median of a cell's first trials (%d). Lines are state evolution, where it applies. "+
			"Undamped, amp and real-amp follow it step by step; the other methods take paths of their own to its end.", group[0].Trials)
	}
	g.thin()
	return g
}

func withPredictions(chart report.Chart, lines []report.Series) report.Chart {
	if len(lines) > 0 {
		lines[0].Name = "state evolution, in the colour of its marks"
	}
	chart.Series = append(chart.Series, lines...)
	return chart
}
