package main

import (
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/cbamp/cbamp/validation/priorcheck"
)

// checkTable is what prior check and validate print.
type checkTable []priorcheck.Check

// checksJSON is a checkTable as scripts read it. A command embeds it to add keys.
type checksJSON struct {
	Passed     bool          `json:"passed"`
	Checks     []checkJSON   `json:"checks"`
	NotChecked []skippedJSON `json:"not_checked"`
}

type checkJSON struct {
	Name   string  `json:"name"`
	Passed bool    `json:"passed"`
	Value  float64 `json:"value"`
	Limit  float64 `json:"limit"`
	Detail string  `json:"detail"`
}

type skippedJSON struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

func (t checkTable) json() checksJSON {
	out := checksJSON{Passed: t.err() == nil, Checks: []checkJSON{}, NotChecked: []skippedJSON{}}
	for _, row := range t {
		if row.Skipped {
			out.NotChecked = append(out.NotChecked, skippedJSON{row.Name, row.Detail})
		} else {
			out.Checks = append(out.Checks, checkJSON{row.Name, row.Passed, saturate(row.Value), saturate(row.Limit), row.Detail})
		}
	}
	return out
}

// saturate returns the nearest number that JSON has. NaN is the largest, so that
// it too lies above any limit.
func saturate(v float64) float64 {
	if math.IsNaN(v) {
		return math.MaxFloat64
	}
	return min(max(v, -math.MaxFloat64), math.MaxFloat64)
}

// print writes the table, and below it the detail of each failure.
func (t checkTable) print(w io.Writer) error {
	var text, failures strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "check\tresult\tvalue\tlimit\twhat")
	for _, row := range t {
		switch {
		case row.Skipped:
			fmt.Fprintf(table, "%s\tnot checked\t\t\t%s\n", row.Name, row.Detail)
		case row.Passed:
			fmt.Fprintf(table, "%s\tok\t%.3g\t%.3g\t%s\n", row.Name, row.Value, row.Limit, row.Detail)
		default:
			fmt.Fprintf(table, "%s\tFAILED\t%.3g\t%.3g\tsee below\n", row.Name, row.Value, row.Limit)
			fmt.Fprintf(&failures, "\n%s: %s\n", row.Name, row.Detail)
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := io.WriteString(w, text.String()+failures.String())
	return err
}

// err names the checks that failed, for exit status 1. It is nil if none did.
func (t checkTable) err() error {
	var failed []string
	made := 0
	for _, row := range t {
		if row.Skipped {
			continue
		}
		if made++; !row.Passed {
			failed = append(failed, row.Name)
		}
	}
	if len(failed) == 0 {
		return nil
	}
	return untrusted{fmt.Errorf("%d of %d checks failed: %s", len(failed), made, strings.Join(failed, ", "))}
}
