package main

import (
	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/solve"
)

func init() { commands = append(commands, demoCommand) }

func demoCommand() *cobra.Command {
	var demo solve.Demo
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "demo [-o DIR]",
		Short: "Draw a random problem, solve it and print the error of each iteration",
		Long: `Draw a random problem, solve it and print the error of each iteration.

A is complex Gaussian with half as many rows as columns, a tenth of the entries
of x are not zero, and the noise variance is 1e-4. Beside each error stands what
state evolution predicts for a very large problem.`,
		Example: "  ampctl demo -o first\n  ampctl solve first/solve.toml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			summary, err := demo.Run(cmd.Context())
			if err != nil {
				return err
			}
			warn(cmd, summary.Warnings...)
			return show(cmd, asJSON, summary, summary.Text())
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&demo.Dir, "output", "o", "", "folder `DIR` for the problem, the estimate and a TOML file that solves it again")
	flags.IntVar(&demo.N, "n", 1000, "number `N` of unknowns")
	flags.Uint64Var(&demo.Seed, "seed", 1, "seed of the random draw")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object instead")
	return cmd
}
