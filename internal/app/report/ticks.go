package report

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

const mostTicks = 9

// ticks marks multiples of 1, 2 or 5 times a power of ten.
func ticks(low, high float64) []plot.Tick {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/mostTicks)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > mostTicks {
			step *= factor
		}
	}
	return multiples(low, high, step)
}

func multiples(low, high, step float64) (list []plot.Tick) {
	size := max(math.Abs(low), math.Abs(high))
	for k := math.Ceil(low/step - 1e-9); k <= high/step+1e-9 && len(list) <= 2*mostTicks; k++ {
		list = append(list, tick(k*step, size >= 1e-3 && size < 1e7))
	}
	return list
}

// logTicks marks powers of ten, and over a short range 2 and 5 times them too.
func logTicks(low, high float64) (list []plot.Tick) {
	first, last := math.Log10(low), math.Log10(high)
	if last-first < 1 {
		return ticks(low, high)
	}
	factors, step := []float64{1, 2, 5}, 1.0
	if last-first >= 3 {
		powers := ticks(first, last)
		factors, step = factors[:1], max(1, math.Round(powers[1].Value-powers[0].Value))
	}
	for power := step * math.Floor(first/step); power <= last; power += step {
		for _, factor := range factors {
			if value := factor * math.Pow(10, power); value >= low && value <= high {
				list = append(list, tick(value, low >= 1e-4 && high < 1e6))
			}
		}
	}
	return list
}

var exponent = regexp.MustCompile(`e\+?(-?)0*(\d)`)

// tick labels a value without its rounding errors, in plain digits or as 2e−5.
func tick(value float64, plain bool) plot.Tick {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 12, 64), 64)
	label := exponent.ReplaceAllString(strconv.FormatFloat(value, 'e', -1, 64), "e$1$2")
	if value == 0 || value == 1 {
		label = strconv.Itoa(int(value))
	} else if plain {
		label = strconv.FormatFloat(value, 'f', -1, 64)
	}
	return plot.Tick{Value: value, Label: strings.ReplaceAll(label, "-", "−")}
}

// ticksBetween marks round values among the places 0, 1, …, if their names are rising
// numbers that are not all round themselves.
func ticksBetween(names []string) (marks plot.ConstantTicks) {
	values, round := make([]float64, len(names)), true
	for k, name := range names {
		value, err := strconv.ParseFloat(name, 64)
		if err != nil || math.IsInf(value, 0) || k > 0 && !(value > values[k-1]) {
			return nil
		}
		short, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64)
		values[k], round = value, round && (value == short || value == math.Round(value))
	}
	if round || len(values) < 3 {
		return nil
	}
	first, last := values[0], values[len(values)-1]
	marker, along := ticks, func(v float64) float64 { return v }
	if first > 0 && values[len(values)/2] < (first+last)/3 {
		marker, along = logTicks, math.Log
	}
	for _, mark := range marker(first, last) {
		k, _ := slices.BinarySearch(values, mark.Value)
		k = min(max(k, 1), len(values)-1)
		mark.Value = float64(k) - (along(values[k])-along(mark.Value))/(along(values[k])-along(values[k-1]))
		marks = append(marks, mark)
	}
	return marks
}
