package sweeps

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/validation/sweep"
)

const (
	mostFigures = 12 // of a kind
	mostCurves  = 6  // in a chart, as there are no more colours
)

type sweepFigure interface {
	report.Figure
	Files(stem string) []atomicfile.File
}

type figureGroup struct {
	stem, title, text string
	figures           []sweepFigure
}

// measure is something to draw of each cell.
type measure struct {
	stem, title, label, text string
	of                       func(sweep.Cell) sweep.Estimate
	isRate                   bool
}

var measures = []measure{
	{"success", "Success", "share of trials that succeed", "", func(c sweep.Cell) sweep.Estimate { return c.SuccessRate }, true},
	{"mse", "Error", "MSE, dB", "Errors are averaged in dB. Without noise, a recovered trial's error shows only where its iteration stopped. ",
		func(c sweep.Cell) sweep.Estimate { return c.Decibels }, false},
}

// layout has the axes that have several values: those to draw against first.
type layout struct {
	*sweep.Result
	varied          []int
	methods, priors []string
	detail          *sweep.Detail
}

func newLayout(result *sweep.Result) layout {
	l := layout{Result: result, detail: new(sweep.Detail), methods: distinct(result, func(c sweep.Cell) string { return c.Method }), priors: distinct(result, func(c sweep.Cell) string { return c.Label })}
	for k, axis := range result.Axes {
		if len(axis.Values) > 1 {
			l.varied = append(l.varied, k)
		}
	}
	rank := func(k int) int {
		if result.Axes[k].Key == "alpha" {
			return math.MaxInt32
		}
		return len(result.Axes[k].Numbers)
	}
	slices.SortStableFunc(l.varied, func(a, b int) int { return rank(b) - rank(a) })
	return l
}

func (l layout) figures() (groups []figureGroup) {
	if len(l.varied) > 1 {
		for _, m := range measures {
			groups = append(groups, l.maps(m))
		}
	}
	for _, m := range measures {
		groups = append(groups, l.curves(m))
	}
	if paths := l.paths(); paths.figures != nil {
		groups = append(groups, paths)
	}
	return groups
}

func (l layout) variant(c sweep.Cell) string {
	if len(l.priors) > 1 {
		return c.Method + ", " + c.Label
	}
	return c.Method
}

// legend names a method and a prior by what differs.
func (l layout) legend(c sweep.Cell) string {
	if len(l.priors) == 1 {
		return c.Method
	}
	name := report.Differences(l.priors)[slices.Index(l.priors, c.Label)]
	if len(l.methods) == 1 {
		return name
	}
	return c.Method + ", " + name
}

// place describes a cell by all that is not drawn against.
func (l layout) place(c sweep.Cell, drawn []int) string {
	var parts []string
	if len(l.priors) == 1 {
		parts = append(parts, c.Label)
	}
	for k, axis := range l.Axes {
		if !slices.Contains(drawn, k) {
			parts = append(parts, axis.Key+"\u00a0=\u00a0"+axis.Values[c.At[k]])
		}
	}
	for _, fixed := range []field{{"alpha", c.Alpha}, {"n", c.N}, {"noise", c.TrueNoise}} {
		if !slices.ContainsFunc(l.Axes, func(a sweep.Axis) bool { return strings.TrimPrefix(a.Key, "true_") == fixed.name }) {
			parts = append(parts, fixed.name+"\u00a0=\u00a0"+fixed.text())
		}
	}
	return strings.Join(parts, ", ")
}

// split groups cells by a name, in the order in which the names first come.
func split[Cell any](cells []Cell, name func(Cell) string) (groups [][]Cell) {
	index := map[string]int{}
	for _, c := range cells {
		key := name(c)
		if _, known := index[key]; !known {
			index[key], groups = len(groups), append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], c)
	}
	return groups
}

// thin keeps figures from the first to the last, evenly, and says so if it leaves any out.
func (g *figureGroup) thin() {
	all := g.figures
	if len(all) <= mostFigures {
		return
	}
	g.figures, g.text = nil, g.text+fmt.Sprintf(" These are %d of %d slices of the grid; cells.csv has all.", mostFigures, len(all))
	for k := range mostFigures {
		g.figures = append(g.figures, all[k*(len(all)-1)/(mostFigures-1)])
	}
}

func (l layout) curves(m measure) figureGroup {
	g := figureGroup{stem: m.stem + "-curve", title: m.title, text: m.text + "Marks have 95% intervals. Lines are state evolution, where it applies."}
	drawn := l.varied[:min(1, len(l.varied))]
	for _, slice := range split(l.Cells, func(c sweep.Cell) string { return l.place(c, drawn) }) {
		for variants := range slices.Chunk(split(slice, l.variant), mostCurves) {
			chart := report.Chart{Title: l.place(slice[0], drawn), YLabel: m.label, LegendBelow: true}
			if len(l.methods) == 1 && len(l.priors) > 1 {
				chart.Title = l.methods[0] + ", " + chart.Title
			}
			l.addCurves(&chart, m, variants)
			g.figures = append(g.figures, chart)
		}
	}
	g.thin()
	return g
}

// setX returns where each value of an axis goes.
func setX(chart *report.Chart, axis sweep.Axis) []float64 {
	chart.XLabel = axis.Key
	x := axis.Numbers
	if x != nil {
		// Values are spread by ratio if their middle is nearer to the geometric mean of the ends.
		first, middle, last := x[0], (x[(len(x)-1)/2]+x[len(x)/2])/2, x[len(x)-1]
		if chart.LogX = first > 0 && last >= 8*first && middle < (first+last)/3; chart.LogX || first != 0 || last < 100*x[1] {
			return x
		}
	}
	chart.XNames = axis.Values
	return num.Map(num.Counting(len(axis.Values)), func(k float64) float64 { return k - 1 })
}

func (l layout) addCurves(chart *report.Chart, m measure, variants [][]sweep.Cell) {
	var lines []report.Series
	for v, cells := range variants {
		x := []float64{float64(v)}
		if len(l.varied) > 0 {
			x = setX(chart, l.Axes[l.varied[0]])
		} else {
			chart.XNames = append(chart.XNames, l.legend(cells[0]))
		}
		cells = cells[:len(x)]
		chart.Series = append(chart.Series, report.Series{
			Name: l.legend(cells[0]), X: x, Style: report.Marks, Colour: v,
			Y:    num.Map(cells, func(c sweep.Cell) float64 { return m.of(c).Value }),
			Low:  num.Map(cells, func(c sweep.Cell) float64 { return m.of(c).Low }),
			High: num.Map(cells, func(c sweep.Cell) float64 { return m.of(c).High }),
		})
		if line, exists := predictedLine(m, cells, x, chart); exists {
			if fine := l.fineLine(m, cells); fine.X != nil && chart.XNames == nil {
				line = fine
			}
			line.Colour = v
			lines = append(lines, line)
		}
	}
	if *chart = withPredictions(*chart, lines); m.isRate {
		chart.YRange = []float64{0, 1}
	}
}

// fineLine is the prediction between the cells too, if there is one.
func (l layout) fineLine(m measure, cells []sweep.Cell) report.Series {
	line := report.Series{Loose: true}
	for _, fine := range l.detail.Lines {
		if first := l.Cells[fine.Cell]; l.variant(first) != l.variant(cells[0]) || !slices.Equal(first.At, cells[0].At) {
			continue
		}
		for k, x := range fine.X {
			next, _ := slices.BinarySearch(l.Axes[l.varied[0]].Numbers, x)
			c := cells[min(next, len(cells)-1)]
			if c.PredictedMSE = fine.MSE[k]; m.isRate {
				line.Add(x, predictedSuccess(c))
			} else {
				line.Add(x, stats.Decibels(c.PredictedMSE))
			}
		}
	}
	return line
}

func predictedLine(m measure, cells []sweep.Cell, x []float64, chart *report.Chart) (line report.Series, exists bool) {
	line = report.Series{X: x, Loose: true, Y: num.Map(cells, func(c sweep.Cell) float64 { return stats.Decibels(c.PredictedMSE) })}
	if m.isRate {
		line.Y = num.Map(cells, predictedSuccess)
	}
	exists = slices.ContainsFunc(line.Y, func(y float64) bool { return !math.IsNaN(y) })
	switch threshold := cells[0].Threshold; {
	case len(x) == 1:
		line.X, line.Y = []float64{x[0] - 0.25, x[0] + 0.25}, []float64{line.Y[0], line.Y[0]}
	case chart.XLabel == "alpha" && threshold > x[0] && threshold < x[len(x)-1]:
		k, _ := slices.BinarySearch(x, threshold) // the prediction jumps there, and not between cells
		line.X, line.Y = slices.Insert(slices.Clone(x), k, threshold, threshold), slices.Insert(line.Y, k, line.Y[k-1], line.Y[k])
	}
	return line, exists
}

// predictedSuccess is 1, 0 or NaN.
func predictedSuccess(c sweep.Cell) float64 {
	if math.IsNaN(c.PredictedMSE) {
		return math.NaN()
	}
	return float64(max(0, cmp.Compare(c.SuccessMSE, c.PredictedMSE)))
}
