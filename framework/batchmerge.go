package framework

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// severity lists the statuses from the best to the worst.
var severity = []Status{Converged, MaxIterations, Canceled, Failed, Diverged}

// mostNamed is how many columns a message describes.
const mostNamed = 5

// Merge makes one outcome of the K that [Batch.Solve] returned. Its Result is never nil.
//
// Mean and Variance are N×K, row by row. A column that failed holds 0, with the mean
// power of the other columns' entries as its variance, and Err names it. The status is
// the worst, the iterations are the most, and each code of warning comes once, with the
// columns that raised it. All else is of the strongest column: the solved one whose y
// has the most power.
func (b Batch) Merge(outcomes []Column) (merged Column, strongest int) {
	if len(outcomes) == 0 || len(outcomes) != len(b.Columns) {
		return Column{&Result{Status: Failed}, fmt.Errorf("the batch has %d columns, and %d outcomes to merge", len(b.Columns), len(outcomes))}, 0
	}
	var failed []int
	var causes []error
	most := -1.0
	for k, c := range outcomes {
		if c.Err != nil {
			failed, causes = append(failed, k), append(causes, c.Err)
		} else if power := num.Power(model.NewObserved(b.column(k)).Values); power > most {
			most, strongest = power, k
		}
	}
	var err error
	switch {
	case len(failed) == len(outcomes):
		err = causes[0]
	case len(failed) > 0:
		err = fmt.Errorf("%d of %d columns failed, and hold 0 with a wide variance: %s\n%w",
			len(failed), len(outcomes), someOf(failed, len(failed)), errors.Join(causes[:min(len(causes), mostNamed)]...))
	}
	results := num.Map(outcomes, func(c Column) *Result { return cmp.Or(c.Result, &Result{Status: Failed}) })
	r := *results[strongest]
	for _, c := range results {
		r.Iterations = max(r.Iterations, c.Iterations)
		r.Status = severity[max(0, slices.Index(severity, r.Status), slices.Index(severity, c.Status))]
	}
	r.Diagnostics, r.Warnings = nil, nil
	r.Warn(mergeWarnings(results)...)
	_, n := b.A.Dims()
	r.Mean, r.Variance = mergeEstimates(outcomes, n)
	r.mergeSaved(outcomes)
	return Column{&r, err}, strongest
}

func mergeEstimates(outcomes []Column, n int) (mean []complex128, variance []float64) {
	k := len(outcomes)
	mean, variance = make([]complex128, n*k), make([]float64, n*k)
	var power, count float64
	for column, c := range outcomes {
		if c.Err != nil {
			continue
		}
		for i, z := range c.Mean {
			mean[i*k+column], variance[i*k+column] = z, c.Variance[i]
			power, count = power+num.Abs2(z)+c.Variance[i], count+1
		}
	}
	for at := range variance {
		if outcomes[at%k].Err != nil {
			variance[at] = power / max(count, 1)
		}
	}
	return mean, variance
}

func mergeWarnings(results []*Result) (merged []Warning) {
	columns := map[WarningCode][]int{}
	for k, r := range results {
		for _, w := range r.Diagnostics {
			if columns[w.Code] == nil {
				merged = append(merged, w)
			}
			columns[w.Code] = append(columns[w.Code], k)
		}
	}
	for k, w := range merged {
		merged[k].Message = fmt.Sprintf("In %s of y (counting from 0; the figures are the first's): %s", someOf(slices.Compact(columns[w.Code]), mostNamed), w.Message)
	}
	return merged
}

// someOf lists column numbers, up to a limit.
func someOf(columns []int, most int) string {
	text := "column"
	if len(columns) > 1 {
		text += "s"
	}
	for k, column := range columns[:min(len(columns), most)] {
		text += fmt.Sprint([]string{" ", ", "}[min(k, 1)], column)
	}
	if len(columns) > most {
		text += fmt.Sprintf(" and %d more", len(columns)-most)
	}
	return text
}
