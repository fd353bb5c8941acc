package solve

import (
	"fmt"
	"math"
	"math/cmplx"
	"regexp"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	mostPoints = 2000
	imageSpan  = 60 // dB
)

// page is the report of a job in which something was solved.
func (j *Job) page(s *Summary) report.Page {
	p := report.Page{Title: "Estimate of x", Warnings: s.Warnings, Facts: s.facts()}
	if err := j.merged.Err; err != nil {
		p.Warnings = append([]string{err.Error()}, p.Warnings...)
	}
	mean, variance := j.merged.Mean, j.merged.Variance
	switch k := len(j.outcomes); {
	case k > 1:
		p.Sections = append(p.Sections, imageSection([]int{s.N, k}, mean, variance))
	case len(j.shape) == 3:
		p.Sections = append(p.Sections, volumeSections(j.shape, mean, variance)...)
	case len(j.shape) == 2:
		p.Sections = append(p.Sections, imageSection(j.shape, mean, variance))
	default:
		p.Sections = append(p.Sections, curveSection(mean, variance, j.truth, j.isReal()))
	}
	if s.Columns != nil {
		p.Sections = append(p.Sections, columnsSection(s.Columns))
	} else {
		p.Sections = append(p.Sections, report.Section{Title: "Convergence", Figures: []report.Figure{report.Chart{
			Title: "Change of the estimate in each iteration", XLabel: "iteration, over all attempts", YLabel: "log₁₀ of the relative change",
			Series: []report.Series{{X: num.Counting(len(j.changes)), Y: num.Map(j.changes, math.Log10)}},
		}}})
	}
	p.Sections = append(p.Sections, priorSection(j.merged.Prior, slices.Contains(s.Learned, "prior")))
	return p
}

func imageSection(shape []int, mean []complex128, variance []float64) report.Section {
	sizes, bars := num.Map(mean, cmplx.Abs), num.Map(variance, math.Sqrt)
	top := max(slices.Max(sizes), slices.Max(bars))
	return report.Section{Title: "Estimate", Text: "Both pictures have the same scale. Row 0 is at the top.", Figures: []report.Figure{
		report.Image{Title: "|x|", Rows: shape[0], Cols: shape[1], Values: sizes, Top: top, Span: imageSpan},
		report.Image{Title: "Its error bar, √variance", Rows: shape[0], Cols: shape[1], Values: bars, Top: top, Span: imageSpan},
	}}
}

// volumeSections shows the maximum-intensity projection along each axis.
func volumeSections(shape []int, mean []complex128, variance []float64) (sections []report.Section) {
	stride := len(mean)
	for axis, length := range shape {
		stride /= length
		largest, widest := make([]complex128, len(mean)/length), make([]float64, len(mean)/length)
		for i, z := range mean {
			at := i/(stride*length)*stride + i%stride
			largest[at], widest[at] = complex(max(real(largest[at]), cmplx.Abs(z)), 0), max(widest[at], variance[i])
		}
		section := imageSection(slices.Delete(slices.Clone(shape), axis, axis+1), largest, widest)
		section.Title = fmt.Sprintf("Estimate: the largest values along axis %d (counting from 0)", axis)
		sections = append(sections, section)
	}
	return sections
}

func curveSection(mean []complex128, variance []float64, truth []complex128, isReal bool) report.Section {
	section, label, value := report.Section{Title: "Estimate"}, "|x|", cmplx.Abs
	if isReal {
		label, value = "x", func(z complex128) float64 { return real(z) }
	}
	stride := (len(mean) + mostPoints - 1) / mostPoints
	if stride > 1 {
		section.Text = fmt.Sprintf("Of every %d entries, the largest is drawn.", stride)
	}
	estimate := report.Series{Style: report.Band}
	if len(mean) <= 150 {
		estimate.Style = report.Marks
	}
	known := report.Series{Style: report.Marks, Colour: 3}
	size, bar := report.Series{Style: report.Band}, report.Series{Style: report.Band, Colour: 1}
	floor := 1e-8 * max(slices.Max(num.Map(mean, cmplx.Abs)), math.Sqrt(slices.Max(variance)))
	for from := 0; from < len(mean); from += stride {
		i := from
		for k := from; k < min(from+stride, len(mean)); k++ {
			if cmplx.Abs(mean[k]) > cmplx.Abs(mean[i]) {
				i = k
			}
		}
		y, deviation := value(mean[i]), math.Sqrt(variance[i])
		low := y - 2*deviation
		if !isReal {
			low = max(low, 0)
		}
		estimate.X, estimate.Y = append(estimate.X, float64(i)), append(estimate.Y, y)
		estimate.Low, estimate.High = append(estimate.Low, low), append(estimate.High, y+2*deviation)
		size.Y, bar.Y = append(size.Y, 2*stats.Decibels(max(math.Abs(y), floor))), append(bar.Y, 2*stats.Decibels(max(deviation, floor)))
		if truth != nil && truth[i] != 0 {
			known.X, known.Y = append(known.X, float64(i)), append(known.Y, value(truth[i]))
		}
	}
	size.X, bar.X = estimate.X, estimate.X
	if len(known.X) > 200 {
		known = report.Series{} // its marks would hide the estimate
	}
	var legend string
	if known.X != nil {
		legend = "; crosses are the truth, where it is not zero"
	}
	section.Figures = []report.Figure{
		report.Chart{Title: "Each entry ± 2√variance" + legend, XLabel: "index, from 0", YLabel: label, Series: []report.Series{estimate, known}},
		report.Chart{Title: "|x| (blue) and √variance (orange)", XLabel: "index, from 0", YLabel: "dB", Series: []report.Series{size, bar}},
	}
	return section
}

func columnsSection(columns []runSummary) report.Section {
	table := [][]string{{"column", "status", "iterations", "method", "noise", "mean variance", "warnings"}}
	for k, c := range columns {
		table = append(table, []string{
			fmt.Sprint(k), string(c.Status), fmt.Sprint(c.Iterations), c.Method, fmt.Sprintf("%.3g", c.Noise), fmt.Sprintf("%.3g", c.MeanVariance),
			firstClauses(slices.Concat([]string{c.Error}, c.Warnings)),
		})
	}
	return report.Section{Title: "Convergence of each column", Table: table}
}

var clauseEnd = regexp.MustCompile(`[.:,] `)

// firstClauses joins an error, whole, and the start of each warning.
func firstClauses(texts []string) string {
	for k, text := range texts {
		if k > 0 {
			texts[k] = clauseEnd.Split(text, 2)[0]
		}
	}
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), "; ")
}

func priorSection(prior denoisers.Prior, learned bool) report.Section {
	section := report.Section{Title: "Prior", Text: fmt.Sprint(prior)}
	if learned {
		section.Title = "Learned prior"
	}
	if parts, err := capability.Components(prior); err == nil {
		section.Table = [][]string{{"share of the entries", "mean", "variance"}}
		for _, part := range parts {
			mean := strings.TrimSuffix(strings.Trim(fmt.Sprintf("%.4g", part.Mean), "()"), "+0i")
			section.Table = append(section.Table, []string{fmt.Sprintf("%.4g", part.Weight), mean, fmt.Sprintf("%.4g", part.Var)})
		}
	}
	return section
}
