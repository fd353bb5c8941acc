package solve

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
)

const (
	indexLabel = "index, from 0"

	// A signal is sparse if at most sparseShare of its entries reach 1% of the largest, which is about the size of a dot.
	sparseShare, visibleShare = 0.4, 0.01

	leastShown = 1e-30 // of the power of a signal

	fewEntries = 150 // so many are stems, sparse or not
	mostRings  = 300 // more would hide the estimate
)

// blockSize is how many of n entries share one point of a chart.
func blockSize(n int) int { return (n + mostPoints - 1) / mostPoints }

// peaks returns the index of the largest size in each block, unless that is at most a share of the largest of all.
func peaks(sizes []float64, share float64) (indices []int) {
	least, step := share*slices.Max(sizes), blockSize(len(sizes))
	for from := 0; from < len(sizes); from += step {
		if i := from + floats.MaxIdx(sizes[from:min(from+step, len(sizes))]); share == 0 || sizes[i] > least {
			indices = append(indices, i)
		}
	}
	return indices
}

// level is a power in dB. It raises what is far under the reference, which would only stretch an axis.
func level(power, reference float64) float64 { return stats.Decibels(max(power, leastShown*reference)) }

// levels is a series of powers in dB, with one point for the mean of each block. It leaves out NaN.
func levels(name string, colour int, powers []float64, reference float64) report.Series {
	s, size := report.Series{Name: name, Style: report.Dots, Colour: colour}, blockSize(len(powers))
	for from := 0; from < len(powers); from += size {
		if block := slices.DeleteFunc(slices.Clone(powers[from:min(from+size, len(powers))]), math.IsNaN); len(block) > 0 {
			s.Add(float64(from), level(num.Average(block), reference))
		}
	}
	return s
}

// blockNote explains a chart of levels.
func blockNote(n int) string {
	if size := blockSize(n); size > 1 {
		return fmt.Sprintf(", rms over blocks of %d", size)
	}
	return ""
}

// power is the mean of |x|² that the estimate expects.
func (x estimate) power() float64 { return num.Power(x.mean) + num.Average(x.variance) }

func isSparse(sizes []float64) bool {
	var visible int
	least := visibleShare * slices.Max(sizes)
	for _, size := range sizes {
		if size > least {
			visible++
		}
	}
	return float64(visible) <= sparseShare*float64(len(sizes))
}

func (x estimate) curveSection() report.Section {
	section := report.Section{Title: "Estimate", Text: "Intervals are ± 2 standard deviations, where they are wider than a dot."}
	if size := blockSize(len(x.mean)); size > 1 {
		section.Text += fmt.Sprintf(" Of every %d entries, the largest is drawn.", size)
	}
	sizes := num.Map(x.mean, cmplx.Abs)
	all, sparse := peaks(sizes, 0), isSparse(sizes)
	shown := all
	if least := visibleShare * slices.Max(sizes); sparse { // the rest would vanish in the base line
		shown = slices.DeleteFunc(slices.Clone(all), func(i int) bool { return sizes[i]+2*math.Sqrt(x.variance[i]) < least })
	}
	var known []int
	if x.truth != nil {
		if known = peaks(num.Map(x.truth, cmplx.Abs), visibleShare); len(known) > mostRings {
			known = nil
		}
	}
	section.Figures = []report.Figure{x.valueChart(shown, known, sparse), x.sizeChart(all)}
	if !x.isReal {
		section.Figures = slices.Insert(section.Figures, 1, report.Figure(x.phaseChart(all, known)))
		section.Figures = append(section.Figures, x.planeChart(shown, sparse))
	}
	return section
}

func (x estimate) sizeChart(shown []int) report.Chart {
	size, bar := report.Series{Name: "|x|", Style: report.Dots}, report.Series{Name: "error bar, √variance", Style: report.Dots, Colour: 2}
	reference := x.power()
	for _, i := range shown {
		size.Add(float64(i), level(num.Abs2(x.mean[i]), reference))
		bar.Add(float64(i), level(x.variance[i], reference))
	}
	return report.Chart{Title: "Size and error bar", XLabel: indexLabel, YLabel: "dB", LegendBelow: true, Series: []report.Series{size, bar}}
}

// byIndex is a chart of the estimate's series, with the same part of the truth at the known entries.
func (x estimate) byIndex(title, label string, drawn report.Series, known []int, part func(complex128) float64) report.Chart {
	truth := report.Series{Name: "truth", Style: report.Rings, Colour: 1}
	for _, i := range known {
		truth.Add(float64(i), part(x.truth[i]))
	}
	drawn.Name = "estimate"
	return report.Chart{
		Title: title, XLabel: indexLabel, YLabel: label, XRange: []float64{0, float64(len(x.mean) - 1)}, LegendBelow: true,
		Series: []report.Series{drawn, truth},
	}
}

func (x estimate) valueChart(shown, known []int, sparse bool) report.Chart {
	title, label, part, least := "Magnitude", "|x|", cmplx.Abs, 0.0
	if x.isReal {
		title, label, part, least = "Value", "x", func(z complex128) float64 { return real(z) }, math.Inf(-1)
	}
	drawn := report.Series{Style: report.Dots}
	if sparse || len(x.mean) <= fewEntries {
		drawn.Style = report.Stems
	}
	for _, i := range shown {
		y, reach := part(x.mean[i]), 2*math.Sqrt(x.variance[i])
		if !x.isReal {
			reach /= math.Sqrt2 // half the variance lies along x
		}
		drawn.AddInterval(float64(i), y, max(y-reach, least), y+reach)
	}
	chart := x.byIndex(title, label, drawn, known, part)
	if !x.isReal {
		chart.YRange = []float64{0}
	}
	return chart
}

// phaseChart leaves out the entries that may be zero, whose phase means nothing.
func (x estimate) phaseChart(shown, known []int) report.Chart {
	const degrees = 180 / math.Pi
	phase := func(z complex128) float64 { return degrees * cmplx.Phase(z) }
	drawn := report.Series{Style: report.Dots}
	for _, i := range shown {
		if ratio := math.Sqrt(2*x.variance[i]) / cmplx.Abs(x.mean[i]); ratio < 1 {
			y, reach := phase(x.mean[i]), degrees*math.Asin(ratio)
			drawn.AddInterval(float64(i), y, max(y-reach, -180), min(y+reach, 180))
		}
	}
	chart := x.byIndex("Phase, where the interval of |x| leaves out zero", "degrees", drawn, known, phase)
	chart.YRange, chart.YStep = []float64{-180, 180}, 90
	return chart
}

// planeChart shows the peaks of a sparse signal, and a fair sample of any other.
func (x estimate) planeChart(shown []int, sparse bool) report.Chart {
	drawn, title := report.Series{Style: report.Dots}, "The complex plane"
	size := blockSize(len(x.mean))
	if !sparse && size > 1 {
		title += fmt.Sprintf(", one entry in %d", size)
	}
	for k, i := range shown {
		if !sparse {
			i = k * size
		}
		drawn.Add(real(x.mean[i]), imag(x.mean[i]))
	}
	return report.Chart{Title: title, XLabel: "Re x", YLabel: "Im x", EqualAxes: true, XRange: []float64{0}, YRange: []float64{0}, Series: []report.Series{drawn}}
}
