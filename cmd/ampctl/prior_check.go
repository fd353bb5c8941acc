package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

func init() { priorCommands = append(priorCommands, priorCheckCommand) }

func priorCheckCommand() *cobra.Command {
	var spec string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check --prior SPEC",
		Short: "Test that a prior obeys the identities of every true denoiser",
		Long: `Test that a prior obeys the identities of every true denoiser, stays finite at
extremes, and agrees with its own sampler, log z and other capabilities.

A failure says which identity, at what R and Σ, and the likely slip; the exit
status is then 1. A prior with parameters left to be learned is checked at the
values that it would start from.`,
		Example: "  ampctl prior check --prior qam:order=16\n  ampctl prior check --prior 'radial:logp=\"-sqrt(r)\",rho=0.2' --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := requireFlags(cmd, "prior"); err != nil {
				return err
			}
			return withPriors(cmd, []string{spec}, func(p []namedPrior) error { return checkPrior(cmd, p[0].prior, p[0].spec, asJSON) })
		},
	}
	cmd.Flags().StringVar(&spec, "prior", "", "`SPEC` of the prior; see ampctl prior list")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object instead of the table")
	return cmd
}

func checkPrior(cmd *cobra.Command, prior denoisers.Prior, name string, asJSON bool) error {
	checks, broke := priorcheck.Run(prior)
	if errors.Is(broke, context.Canceled) { // Ctrl-C, which ends a plugin's calls
		return broke
	}
	table := checkTable(checks)
	failure := table.err()
	if broke != nil && !errors.Is(broke, priorcheck.ErrFailed) {
		table = append(table, priorcheck.Check{Name: "runs", Value: 1, Detail: broke.Error()})
		failure = exit.Untrusted(broke)
	}
	var err error
	if asJSON {
		err = printJSON(cmd.OutOrStdout(), struct {
			Prior string `json:"prior"`
			checksJSON
		}{name, table.json()})
	} else {
		err = table.print(cmd.OutOrStdout())
	}
	if failure != nil {
		return fmt.Errorf("prior %s: %w", name, failure)
	}
	return err
}
