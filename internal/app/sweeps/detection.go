package sweeps

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/sweep"
)

func describeDetection(config sweep.DetectionConfig, result *sweep.DetectionResult) description {
	return description{
		title: "Error rates of MIMO detectors", note: "SER and BER are the shares of wrong symbols and bits.", work: "blocks of vectors",
		facts: [][2]string{
			{"channel", "Rayleigh, new for each vector, with entries of power 1/N; the SNR is 1/noise"},
			{"cells end", fmt.Sprintf("at %d symbol errors or %d vectors, from the seed %d", config.Errors, config.Vectors, config.Seed)},
			{"branches", fmt.Sprint("at most ", config.Branches)},
			{"run by", strings.Join(result.Origins, "; ")},
		},
		figures: []figureGroup{
			rateCurves(result.Cells, "ser-curve", "Symbol errors", "symbol error rate", func(c sweep.DetectionCell) sweep.Estimate { return c.SymbolErrorRate }),
			rateCurves(result.Cells, "ber-curve", "Bit errors", "bit error rate", func(c sweep.DetectionCell) sweep.Estimate { return c.BitErrorRate }),
		},
		cells: num.Map(result.Cells, detectionFields),
		brief: func(most int) [][]string {
			header := []string{"method", "link", "SNR, dB", "vectors", "symbol errors", "SER", "95% interval", "BER"}
			return append([][]string{header}, num.Map(result.Cells[:min(most, len(result.Cells))], detectionLine)...)
		},
	}
}

func detectionFields(c sweep.DetectionCell) []field {
	fields := []field{
		{"method", c.Method}, {"m", c.Antennas}, {"n", c.Streams}, {"order", c.Order}, {"correlation", c.Correlation}, {"snr_db", c.SNR},
		{"vectors", c.Vectors}, {"symbol_errors", c.SymbolErrors}, {"bit_errors", c.BitErrors},
	}
	rate := func(name string, e sweep.Estimate) {
		fields = append(fields, field{name, sixDigits(e.Value)}, field{name + "_low", sixDigits(e.Low)}, field{name + "_high", sixDigits(e.High)})
	}
	rate("ser", c.SymbolErrorRate)
	rate("ber", c.BitErrorRate)
	return fields
}

func detectionLine(c sweep.DetectionCell) []string {
	line, rate := []string{c.Method, c.Link(), fmt.Sprint(c.SNR), fmt.Sprint(c.Vectors)}, c.SymbolErrorRate
	if math.IsNaN(rate.Value) {
		return append(line, "–", "–", "–", "–")
	}
	return append(line, fmt.Sprint(c.SymbolErrors), fmt.Sprintf("%.3g", rate.Value), fmt.Sprintf("%.2g to %.2g", rate.Low, rate.High), fmt.Sprintf("%.3g", c.BitErrorRate.Value))
}

// rateCurves has a chart for each link, with a curve for each method.
func rateCurves(cells []sweep.DetectionCell, stem, title, label string, of func(sweep.DetectionCell) sweep.Estimate) figureGroup {
	group := figureGroup{stem: stem, title: title, text: "The bars are 95% intervals. A cell with no error is left out."}
	for _, link := range split(cells, sweep.DetectionCell.Link) {
		chart, drawn := report.Chart{Title: link[0].Link(), XLabel: "SNR, dB", YLabel: label, LogY: true, LegendBelow: true}, false
		for colour, method := range split(link, func(c sweep.DetectionCell) string { return c.Method }) {
			marks := report.Series{Name: method[0].Method, Style: report.Marks, Colour: colour}
			for _, c := range method {
				if rate := of(c); rate.Value > 0 {
					marks.AddInterval(c.SNR, rate.Value, cmp.Or(rate.Low, rate.Value), rate.High)
				}
			}
			chart.Series, drawn = append(chart.Series, report.Series{X: marks.X, Y: marks.Y, Colour: colour}, marks), drawn || marks.X != nil
		}
		if drawn && len(group.figures) < mostFigures {
			group.figures = append(group.figures, chart)
		}
	}
	return group
}
