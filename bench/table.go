package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const tableHeading = `
| work | ours, ms | baseline | its ms | ratio (range) | one read, ms | reads (range) |
|---|---|---|---|---|---|---|
`

// side is something that is timed once in each round.
type side struct {
	name  string
	time  func() (milliseconds float64, err error)
	times []float64
}

// row compares two sides.
type row struct {
	work                 string
	ours, baseline, read *side

	ofTime bool // the ratio shown is ours/baseline, and not its inverse
}

// table is the rows that share some rounds. It keeps the first error.
type table struct {
	programs
	sides []*side
	rows  []row
	err   error
}

func (t *table) side(name string, time func() (float64, error)) *side {
	t.sides = append(t.sides, &side{name: name, time: time})
	return t.sides[len(t.sides)-1]
}

func (t *table) add(r row) { t.rows = append(t.rows, r) }

func (t *table) check(err error) { t.err = cmp.Or(t.err, err) }

// measure times every side once in each round, so that a slow spell of the machine
// falls on all alike.
func (t *table) measure(rounds int) error {
	for k := 0; k < rounds*len(t.sides) && t.err == nil; k++ {
		s := t.sides[k%len(t.sides)]
		ms, err := s.time()
		s.times = append(s.times, ms)
		t.check(err)
	}
	return t.err
}

func (t *table) String() string {
	var text strings.Builder
	for _, r := range t.rows {
		fmt.Fprintf(&text, "| %s |\n", strings.Join(r.cells(), " | "))
	}
	return text.String()
}

func (r row) cells() []string {
	ratio := compare(r.baseline, r.ours, "× as fast")
	if r.ofTime {
		ratio = compare(r.ours, r.baseline, "× as much")
	}
	var read, reads string
	if r.read != nil {
		read, reads = r.read.typical(), compare(r.ours, r.read, "")
	}
	return []string{r.work, r.ours.typical(), r.baseline.name, r.baseline.typical(), ratio, read, reads}
}

func (s *side) typical() string {
	if ms := median(s.times); ms < 100 {
		return fmt.Sprintf("%.3g", ms)
	}
	return fmt.Sprintf("%.0f", median(s.times))
}

// compare returns the median of each round's ratio, with their range.
func compare(above, below *side, unit string) string {
	ratios := make([]float64, len(above.times))
	for k := range ratios {
		ratios[k] = above.times[k] / below.times[k]
	}
	return fmt.Sprintf("%.2f%s (%.2f–%.2f)", median(ratios), unit, slices.Min(ratios), slices.Max(ratios))
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
