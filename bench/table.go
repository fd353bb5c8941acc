package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const tableHeading = `
| work | ours, ms | baseline | its ms | ratio (range) | one read, ms | reads (range) | target | met |
|---|---|---|---|---|---|---|---|---|
`

// side is something that is timed once in each round.
type side struct {
	name  string
	time  func() (milliseconds float64, err error)
	times []float64
}

// row compares two sides. Its target is met if any limit that it has is kept.
type row struct {
	work                 string
	ours, baseline, read *side

	asFast float64 // the least of baseline/ours
	ofTime float64 // the most of ours/baseline, which is then the ratio shown
	reads  float64 // the most of ours/read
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
	var targets []string
	var met bool
	limit := func(format string, value float64, kept bool) {
		if value > 0 {
			targets, met = append(targets, fmt.Sprintf(format, value)), met || kept
		}
	}
	ratio, shown := compare(r.baseline, r.ours, "× as fast")
	if r.ofTime > 0 {
		ratio, shown = compare(r.ours, r.baseline, " of the time")
	}
	limit("%g× as fast", r.asFast, ratio >= r.asFast)
	limit("%g of the time", r.ofTime, ratio <= r.ofTime)
	var read, shownReads, verdict string
	if r.read != nil {
		ratio, shownReads = compare(r.ours, r.read, "")
		read = r.read.typical()
		limit("%g reads", r.reads, ratio <= r.reads)
	}
	if met {
		verdict = "yes"
	} else if targets != nil {
		verdict = "no"
	}
	return []string{r.work, r.ours.typical(), r.baseline.name, r.baseline.typical(), shown, read, shownReads, strings.Join(targets, " or "), verdict}
}

func (s *side) typical() string {
	if ms := median(s.times); ms < 100 {
		return fmt.Sprintf("%.3g", ms)
	}
	return fmt.Sprintf("%.0f", median(s.times))
}

// compare returns the median of each round's ratio, and that with its range as text.
func compare(above, below *side, unit string) (float64, string) {
	ratios := make([]float64, len(above.times))
	for k := range ratios {
		ratios[k] = above.times[k] / below.times[k]
	}
	return median(ratios), fmt.Sprintf("%.2f%s (%.2f–%.2f)", median(ratios), unit, slices.Min(ratios), slices.Max(ratios))
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
