package checks

import (
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

// Prior checks a prior, whose SPEC is name.
func Prior(prior denoisers.Prior, name string) (Outcome, error) {
	rows, broke := priorcheck.Run(prior)
	if errors.Is(broke, context.Canceled) { // Ctrl-C, which ends a plugin's calls
		return Outcome{}, broke
	}
	table := checkTable(rows)
	failure := table.err()
	if broke != nil && !errors.Is(broke, priorcheck.ErrFailed) {
		table = append(table, priorcheck.Check{Name: "runs", Value: 1, Detail: broke.Error()})
		failure = exit.Untrusted(broke)
	}
	if failure != nil {
		failure = fmt.Errorf("prior %s: %w", name, failure)
	}
	return Outcome{struct {
		Prior string `json:"prior"`
		checksJSON
	}{name, table.json()}, table.text(), failure}, nil
}
