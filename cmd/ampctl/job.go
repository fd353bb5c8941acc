package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// job is what solve was asked, with one right-hand side or many, and how it went.
type job struct {
	framework.Batch
	shape    []int        // of x: N or the transform's lengths, and then K for a batch
	truth    []complex128 // in that shape, row by row; nil if it is not known
	warnings []string     // about the input

	outcomes []framework.Column
	changes  []float64 // of each iteration, if there is one right-hand side
}

func solved(c framework.Column) bool { return c.Err == nil }

func (j *job) anySolved() bool { return slices.ContainsFunc(j.outcomes, solved) }

// failure names the columns that failed, with the causes of the first few.
func (j *job) failure() error {
	var failed []int
	var causes []error
	for k, c := range j.outcomes {
		if !solved(c) {
			failed, causes = append(failed, k), append(causes, c.Err)
		}
	}
	switch {
	case len(causes) == 0:
		return nil
	case !j.anySolved():
		return causes[0]
	}
	return fmt.Errorf("%d of %d columns failed, and hold 0 with a wide variance: %s\n%w",
		len(failed), len(j.outcomes), someOf(failed, len(failed)), errors.Join(causes[:min(len(causes), 5)]...))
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

// estimate returns x̂ and its variance in the job's shape, and whether x is real.
// A column that failed is 0, with the mean power of the other columns' entries as its variance.
func (j *job) estimate() (mean []complex128, variance []float64, isReal bool) {
	if first := j.outcomes[0]; len(j.outcomes) == 1 {
		return first.Mean, first.Variance, capability.IsReal(first.Prior)
	}
	_, n := j.A.Dims()
	k := len(j.outcomes)
	mean, variance, isReal = make([]complex128, n*k), make([]float64, n*k), true
	var power, count float64
	for column, c := range j.outcomes {
		if !solved(c) {
			continue
		}
		isReal = isReal && capability.IsReal(c.Prior)
		for i, z := range c.Mean {
			mean[i*k+column], variance[i*k+column] = z, c.Variance[i]
			power, count = power+num.Abs2(z)+c.Variance[i], count+1
		}
	}
	for at := range variance {
		if !solved(j.outcomes[at%k]) {
			variance[at] = power / max(count, 1)
		}
	}
	return mean, variance, isReal
}
