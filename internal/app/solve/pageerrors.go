package solve

import (
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/score"
)

const (
	mostGroups, fewestInGroup = 8, 10

	// matters is the share of the largest variance and squared error under which an entry is not drawn alone.
	matters = 1e-4
)

func (x estimate) squaredErrors() []float64 {
	squares := make([]float64, len(x.mean))
	for i, z := range x.mean {
		squares[i] = num.Abs2(z - x.truth[i])
	}
	return squares
}

// errorSection tests the error bars. Whatever the shape of the posterior, the mean of
// |x − true x|² over entries with like variances should be that variance.
func (x estimate) errorSection() report.Section {
	squares, reference := x.squaredErrors(), x.power()
	single, either := report.Series{Name: "single entries", Style: report.Dots, Colour: report.Pale}, slices.Clone(squares)
	floats.Add(either, x.variance)
	for _, i := range peaks(either, matters) {
		single.Add(level(x.variance[i], reference), level(squares[i], reference))
	}
	grouped := report.Series{Name: "rms of like entries", Style: report.Rings}
	for _, g := range groupByVariance(x.variance, squares) {
		grouped.Add(level(g.variance/g.count, reference), level(g.square/g.count, reference))
	}
	bars := slices.Concat(single.X, grouped.X)
	ends := []float64{slices.Min(bars) - 3, slices.Max(bars) + 3}
	text := "Honest error bars put the rings near the line. The entries that are very likely zero may lie far under it, as their variance is that of a rare event."
	if ratio := num.IfFinite(num.Average(squares) / num.Average(x.variance)); ratio != nil {
		text = fmt.Sprintf("The MSE is %.3g times the mean variance. %s", *ratio, text)
	}
	return report.Section{Title: "Error against the error bars", Text: text, Figures: []report.Figure{
		report.Chart{
			Title: "Error of each entry" + blockNote(len(squares)), XLabel: indexLabel, YLabel: "dB", LegendBelow: true,
			Series: []report.Series{levels("error, |x − true x|", 1, squares, reference), levels("error bar, √variance", 2, x.variance, reference)},
		},
		report.Chart{
			Title: "Error against error bar", XLabel: "error bar, dB", YLabel: "error, dB", LegendBelow: true,
			Series: []report.Series{single, {Name: "error = error bar", X: ends, Y: ends, Style: report.Dashes, Colour: report.Grey}, grouped},
		},
	}}
}

// group holds sums over entries.
type group struct{ count, variance, square float64 }

func (g group) plus(other group) group {
	return group{g.count + other.count, g.variance + other.variance, g.square + other.square}
}

// groupByVariance joins entries whose variances are alike, until each group has a fair share of their sum.
func groupByVariance(variances, squares []float64) (groups []group) {
	byLevel := map[int]group{}
	for i, v := range variances {
		key := int(stats.Decibels(v))
		byLevel[key] = byLevel[key].plus(group{1, v, squares[i]})
	}
	var open group
	enough := floats.Sum(variances) / mostGroups
	for _, key := range slices.Backward(slices.Sorted(maps.Keys(byLevel))) {
		if open = open.plus(byLevel[key]); open.count >= fewestInGroup && open.variance >= enough {
			groups, open = append(groups, open), group{}
		}
	}
	if open.count >= fewestInGroup || groups == nil {
		groups = append(groups, open)
	}
	return groups
}

// residualSection compares y with Ax, for the strongest column of a batch.
func (j *Job) residualSection() report.Section {
	result, y := j.outcomes[j.strongest].Result, slices.Clone(j.Columns[j.strongest])
	z := make([]complex128, len(y))
	j.A.Forward(z, make([]float64, len(y)), result.Mean, result.Variance)
	for a := range y {
		if z[a] += result.Intercept; score.Missing(y, j.RowNoise, j.SkipNaN, a) {
			y[a] = cmplx.NaN()
		}
	}
	section := report.Section{Title: "Residual"}
	if len(j.outcomes) > 1 {
		section.Title = fmt.Sprintf("Residual of column %d", j.strongest)
	}
	if !score.IsGaussian(result.Likelihood) {
		section.Text = "Under a likelihood y is not Ax plus noise, so the one is drawn against the other."
		section.Figures = []report.Figure{responseChart(y, z, result.UpToPhase)}
		return section
	}
	squares, powers := make([]float64, len(y)), num.Map(y, num.Abs2)
	var left, total float64
	for a := range y {
		if squares[a] = num.Abs2(y[a] - z[a]); !math.IsNaN(squares[a]) {
			left, total = left+squares[a], total+powers[a]
		}
	}
	if left > 0 && total > 0 {
		section.Text = fmt.Sprintf("The residual is %.1f dB relative to y. A good fit leaves no pattern in it, and leaves it at or somewhat under the noise.", stats.Decibels(left/total))
	}
	reference := total / float64(len(y))
	chart := report.Chart{
		Title: "Residual of each measurement" + blockNote(len(y)), XLabel: "measurement, from 0", YLabel: "dB", LegendBelow: true,
		Series: []report.Series{levels("|y|", report.Pale, powers, reference), levels("residual, |y − Ax|", 0, squares, reference)},
	}
	if j.RowNoise != nil {
		chart.Series = append(chart.Series, levels("noise", 1, j.RowNoise, reference))
	} else if noise := stats.Decibels(result.Noise); result.Noise > 0 {
		chart.Series = append(chart.Series, report.Series{Name: "noise", X: []float64{0, float64(len(y) - 1)}, Y: []float64{noise, noise}, Style: report.Dashes, Colour: 1})
	}
	section.Figures = []report.Figure{chart}
	return section
}

func responseChart(y, z []complex128, magnitudes bool) report.Chart {
	drawn, label := report.Series{Style: report.Dots}, "Re Ax"
	for a := 0; a < len(y); a += blockSize(len(y)) {
		predicted := real(z[a])
		if magnitudes {
			predicted, label = cmplx.Abs(z[a]), "|Ax|"
		}
		drawn.Add(predicted, real(y[a]))
	}
	return report.Chart{Title: "Measured against predicted", XLabel: label, YLabel: "Re y", Series: []report.Series{drawn}}
}
