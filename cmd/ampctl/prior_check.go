package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/checks"
)

func init() { priorCommands = append(priorCommands, priorCheckCommand) }

func priorCheckCommand() *cobra.Command {
	var spec string
	var asJSON bool
	var signal signalFlags
	cmd := &cobra.Command{
		Use:   "check --prior SPEC",
		Short: "Test that a prior obeys the identities of every true denoiser",
		Long: `Test that a prior obeys the identities of every true denoiser, stays finite at
extremes, and agrees with its own sampler, log z and other capabilities.

A failure says which identity, at what R and Σ, and the likely slip; the exit
status is then 1. A prior with parameters left to be learned is checked at the
values that it would start from. A coupled prior is checked on whole signals: its
own draws, or the examples of --signal.`,
		Example: "  ampctl prior check --prior qam:order=16\n  ampctl prior check --prior 'radial:logp=\"-sqrt(r)\",rho=0.2' --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := requireFlags(cmd, "prior"); err != nil {
				return err
			}
			return withPriors(cmd, []string{spec}, func(p []namedPrior) error {
				if err := signal.read(cmd.Flags(), &p[0]); err != nil {
					return err
				}
				outcome, err := checks.Prior(p[0].prior, p[0].spec, signal.given)
				if err != nil {
					return err
				}
				return cmp.Or(show(cmd, asJSON, outcome.JSON, outcome.Text), outcome.Failure)
			})
		},
	}
	cmd.Flags().StringVar(&spec, "prior", "", "`SPEC` of the prior; see ampctl prior list")
	signal.add(cmd.Flags())
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object instead of the table")
	return cmd
}
