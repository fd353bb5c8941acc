package sweeps

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/sweep"
)

// maps draws the first varied axis upwards, as alpha is in a phase diagram, and the second across.
func (l layout) maps(m measure) figureGroup {
	g := figureGroup{stem: m.stem + "-map", title: m.title + " over the grid", text: m.text + "Bright is good."}
	value := func(c sweep.Cell) float64 { return m.of(c).Value }
	low, high := 0.0, 1.0
	if all := num.Map(l.Cells, value); !m.isRate {
		low, high = slices.Min(all), slices.Max(all)
	}
	up, across := l.Axes[l.varied[0]], l.Axes[l.varied[1]]
	title := func(c sweep.Cell) string { return l.variant(c) + ", " + l.place(c, l.varied[:2]) }
	for _, slice := range split(l.Cells, title) {
		heat := report.HeatMap{
			Title: title(slice[0]), XLabel: across.Key, YLabel: up.Key, XNames: across.Values, YNames: up.Values,
			ScaleLabel: m.label, Low: low, High: high, Reversed: !m.isRate,
		}
		heat.XPlaces, heat.YPlaces, heat.LogX, heat.LogY = numericPlaces(across), numericPlaces(up), isLog(across), isLog(up)
		columns := split(slice, func(c sweep.Cell) string { return across.Values[c.At[l.varied[1]]] })
		for _, column := range columns {
			heat.Values = append(heat.Values, num.Map(column, value))
		}
		if heat.Lines = thresholdLine(columns, up); heat.Lines != nil {
			heat.LineName = "the noiseless threshold, by state evolution"
		} else if heat.Lines = successBorder(columns); heat.Lines != nil {
			heat.LineName = "the edge of success, by state evolution"
		}
		g.figures = append(g.figures, heat)
	}
	g.thin()
	return g
}

// numericPlaces returns nil for an axis that has to be marked with names.
func numericPlaces(axis sweep.Axis) []float64 {
	var chart report.Chart
	if x := setX(&chart, axis); chart.XNames == nil {
		return x
	}
	return nil
}

func isLog(axis sweep.Axis) bool {
	var chart report.Chart
	setX(&chart, axis)
	return chart.LogX
}

// thresholdLine is nil unless alpha runs upwards, every column has a threshold, and some are in view.
func thresholdLine(columns [][]sweep.Cell, up sweep.Axis) [][][2]float64 {
	var line [][2]float64
	var inView bool
	for x, column := range columns {
		threshold := column[0].Threshold
		if up.Key != "alpha" || math.IsNaN(threshold) {
			return nil
		}
		k, _ := slices.BinarySearch(up.Numbers, threshold)
		k = min(max(k, 1), len(up.Numbers)-1)
		y := float64(k) - (up.Numbers[k]-threshold)/(up.Numbers[k]-up.Numbers[k-1])
		line, inView = append(line, [2]float64{float64(x), y}), inView || y > -0.5 && y < float64(len(column))-0.5
	}
	if !inView {
		return nil
	}
	return [][][2]float64{line}
}

// successBorder runs between neighbours of which just one is predicted to succeed.
func successBorder(columns [][]sweep.Cell) (lines [][][2]float64) {
	for i, column := range columns {
		for j, c := range column {
			x, y := float64(i)+0.5, float64(j)+0.5
			if i+1 < len(columns) && predictedSuccess(c)+predictedSuccess(columns[i+1][j]) == 1 {
				lines = append(lines, [][2]float64{{x, y - 1}, {x, y}})
			}
			if j+1 < len(column) && predictedSuccess(c)+predictedSuccess(column[j+1]) == 1 {
				lines = append(lines, [][2]float64{{x - 1, y}, {x, y}})
			}
		}
	}
	return lines
}
