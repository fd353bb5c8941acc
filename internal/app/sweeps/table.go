package sweeps

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/validation/sweep"
)

// field is one column of a cell. Its value is text, an int, or a float64 that is NaN if there is none.
type field struct {
	name  string
	value any
}

// sixDigits is far finer than any interval, and hides most of
// the rounding in which kernels differ.
func sixDigits(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64)
	return x
}

// cellFields returns a row of cells.csv. A key of the grid takes the place of any later column of its name.
func cellFields(axes []sweep.Axis, c sweep.Cell) []field {
	fields := []field{{"method", c.Method}, {"alpha", c.Alpha}}
	add := func(more ...field) {
		for _, f := range more {
			if !slices.ContainsFunc(fields, func(old field) bool { return old.name == f.name }) {
				fields = append(fields, f)
			}
		}
	}
	results := []field{
		{"trials", c.Trials}, {"successes", c.Successes}, {"mean_mse", sixDigits(c.MSE.Value)},
		{"mean_mse_low", sixDigits(c.MSE.Low)}, {"mean_mse_high", sixDigits(c.MSE.High)},
		{"success_rate", sixDigits(c.SuccessRate.Value)}, {"success_low", sixDigits(c.SuccessRate.Low)}, {"success_high", sixDigits(c.SuccessRate.High)},
		{"mse_db", sixDigits(c.Decibels.Value)}, {"mse_db_low", sixDigits(c.Decibels.Low)}, {"mse_db_high", sixDigits(c.Decibels.High)},
		{"se_mse", sixDigits(c.PredictedMSE)}, {"se_threshold", sixDigits(c.Threshold)},
		{"mean_iterations", sixDigits(c.MeanIterations)}, {"unsettled", c.Unsettled}, {"diverged", c.Diverged},
		{"m", c.M}, {"prior", c.Label}, {"assumed_prior", c.Prior}, {"true_prior", c.TruePrior},
	}
	for k, axis := range axes {
		f := field{axis.Key, axis.Values[c.At[k]]}
		if axis.Key == "n" {
			f.value = c.N
		} else if axis.Numbers != nil {
			f.value = axis.Numbers[c.At[k]]
		}
		if f.name == "method" || slices.ContainsFunc(results, func(r field) bool { return r.name == f.name }) {
			f.name = "grid_" + f.name // a plugin's parameter may have any name
		}
		add(f)
	}
	add(field{"rho", c.Rho})
	add(results...)
	var noise any = c.Noise
	if math.IsNaN(c.Noise) {
		noise = "learn"
	}
	add(field{"n", c.N}, field{"assumed_noise", noise}, field{"true_noise", c.TrueNoise}, field{"matrix", c.Matrix})
	add(field{"assumed_likelihood", c.Likelihood}, field{"true_likelihood", c.TrueLikelihood})
	return fields
}

func (f field) absent() bool {
	x, isNumber := f.value.(float64)
	return isNumber && (math.IsNaN(x) || math.IsInf(x, 0))
}

func (f field) text() string {
	if f.absent() {
		return ""
	}
	return fmt.Sprint(f.value)
}

// csvText keeps a spreadsheet from taking text, such as -sqrt(r), for a formula.
func (f field) csvText() string {
	text := f.text()
	if _, err := strconv.ParseComplex(text, 128); err != nil && strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}

// cellTable returns a header, and a line for each cell.
func cellTable(cells [][]field) [][]string {
	table := [][]string{num.Map(cells[0], func(f field) string { return f.name })}
	for _, fields := range cells {
		table = append(table, num.Map(fields, field.csvText))
	}
	return table
}

func cellObject(fields []field) map[string]any {
	object := map[string]any{}
	for _, f := range fields {
		if object[f.name] = f.value; f.absent() {
			object[f.name] = nil
		}
	}
	return object
}

// briefTable is the first cells, with the columns that a reader looks at first.
func briefTable(result *sweep.Result, most int) [][]string {
	header := []string{"method"}
	priors := slices.ContainsFunc(result.Cells, func(c sweep.Cell) bool { return c.Label != result.Cells[0].Label })
	if priors {
		header = append(header, "prior")
	}
	for _, axis := range result.Axes {
		header = append(header, axis.Key)
	}
	table := [][]string{append(header, "successes", "95% interval", "mean MSE", "in dB", "predicted", "diverged")}
	for _, c := range result.Cells[:min(most, len(result.Cells))] {
		line := []string{c.Method}
		if priors {
			line = append(line, c.Label)
		}
		for k, axis := range result.Axes {
			line = append(line, axis.Values[c.At[k]])
		}
		predicted := "–"
		if c.PredictedMSE < 1e-15*c.SuccessMSE { // what is left is the floor under the noise
			predicted = "exact"
		} else if !math.IsNaN(c.PredictedMSE) {
			predicted = fmt.Sprintf("%.1f", stats.Decibels(c.PredictedMSE))
		}
		table = append(table, append(line, fmt.Sprintf("%d/%d", c.Successes, c.Trials), fmt.Sprintf("%.2f to %.2f", c.SuccessRate.Low, c.SuccessRate.High),
			fmt.Sprintf("%.3g", c.MSE.Value), fmt.Sprintf("%.1f", c.Decibels.Value), predicted, strconv.Itoa(c.Diverged)))
	}
	return table
}
