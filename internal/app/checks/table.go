// Package checks runs the checks of ampctl prior check, likelihood check and validate, and lays out their results.
package checks

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

// Outcome is what a command that checks has to print, and whether it is to fail afterwards.
type Outcome struct {
	JSON    any
	Text    string
	Failure error
}

// checkTable is what prior check and validate print.
type checkTable []priorcheck.Check

// checksJSON is a checkTable as scripts read it. A command embeds it to add keys.
type checksJSON struct {
	Passed     bool          `json:"passed"` // no check failed
	Verdict    string        `json:"verdict"`
	Checks     []checkJSON   `json:"checks"`
	NotChecked []skippedJSON `json:"not_checked"`
}

type checkJSON struct {
	Name    string  `json:"name"`
	Passed  bool    `json:"passed"`
	Verdict string  `json:"verdict"`
	Value   float64 `json:"value"`
	Limit   float64 `json:"limit"`
	Detail  string  `json:"detail"`
}

type skippedJSON struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// verdict is the worst of the checks' own.
func (t checkTable) verdict() string {
	switch {
	case t.err() != nil:
		return "failed"
	case t.inconclusive() > 0:
		return "inconclusive"
	}
	return "passed"
}

func (t checkTable) inconclusive() (count int) {
	for _, row := range t {
		if row.Inconclusive {
			count++
		}
	}
	return count
}

func (t checkTable) json() checksJSON {
	out := checksJSON{Passed: t.err() == nil, Verdict: t.verdict(), Checks: []checkJSON{}, NotChecked: []skippedJSON{}}
	for _, row := range t {
		if row.Skipped {
			out.NotChecked = append(out.NotChecked, skippedJSON{row.Name, row.Detail})
		} else {
			out.Checks = append(out.Checks, checkJSON{row.Name, row.Passed, checkTable{row}.verdict(), num.Saturate(row.Value), num.Saturate(row.Limit), row.Detail})
		}
	}
	return out
}

// text is the table, and below it the detail of each check that is not a pass.
func (t checkTable) text() string {
	var text, notes strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "check\tresult\tvalue\tlimit\twhat")
	for _, row := range t {
		switch {
		case row.Skipped:
			fmt.Fprintf(table, "%s\tnot checked\t\t\t%s\n", row.Name, row.Detail)
		case row.Passed && !row.Inconclusive:
			fmt.Fprintf(table, "%s\tok\t%.3g\t%.3g\t%s\n", row.Name, row.Value, row.Limit, row.Detail)
		default:
			result := "FAILED"
			if row.Inconclusive {
				result = "inconclusive"
			}
			fmt.Fprintf(table, "%s\t%s\t%.3g\t%.3g\tsee below\n", row.Name, result, row.Value, row.Limit)
			fmt.Fprintf(&notes, "\n%s: %s\n", row.Name, row.Detail)
		}
	}
	_ = table.Flush() // a Builder cannot fail
	if t.verdict() == "inconclusive" {
		fmt.Fprintf(&notes, "\nInconclusive: no check failed, but %d could not be decided. Run again with the settings named above.\n", t.inconclusive())
	}
	return text.String() + notes.String()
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
	return exit.Untrusted(fmt.Errorf("%d of %d checks failed: %s", len(failed), made, strings.Join(failed, ", ")))
}
