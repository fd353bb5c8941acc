package checks

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation/likelihoodcheck"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

// Prior checks a prior, whose SPEC is name.
func Prior(prior denoisers.Prior, name string, signal *stateevo.Signal) (Outcome, error) {
	layout, err := stateevo.Model{Prior: prior, Signal: signal}.Layout()
	if err != nil {
		return Outcome{}, err
	}
	var rows []priorcheck.Check
	var broke error
	if layout.Shape == nil {
		rows, broke = priorcheck.Run(prior)
	} else {
		rows, broke = priorcheck.RunOnSignals(prior, layout, cmp.Or(signal, new(stateevo.Signal)).Examples)
	}
	if errors.Is(broke, priorcheck.ErrSignals) {
		return Outcome{}, broke
	}
	return conformance("prior", name, rows, broke)
}

// Likelihood checks a likelihood, whose SPEC is name.
func Likelihood(l likelihood.Likelihood, name string) (Outcome, error) {
	rows, broke := likelihoodcheck.Run(l)
	return conformance("likelihood", name, rows, broke)
}

func conformance(noun, name string, table checkTable, broke error) (Outcome, error) {
	if errors.Is(broke, context.Canceled) { // Ctrl-C, which ends a plugin's calls
		return Outcome{}, broke
	}
	failure := table.err()
	if broke != nil && !errors.Is(broke, priorcheck.ErrFailed) && !errors.Is(broke, likelihoodcheck.ErrFailed) {
		table = append(table, priorcheck.Check{Name: "runs", Value: 1, Detail: broke.Error()})
		failure = exit.Untrusted(broke)
	}
	if failure != nil {
		failure = fmt.Errorf("%s %s: %w", noun, name, failure)
	}
	names := map[string]string{noun: name}
	return Outcome{struct {
		Prior      string `json:"prior,omitempty"`
		Likelihood string `json:"likelihood,omitempty"`
		checksJSON
	}{names["prior"], names["likelihood"], table.json()}, table.text(), failure}, nil
}
