package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/priors"
)

func init() { priorCommands = append(priorCommands, priorListCommand) }

func priorListCommand() *cobra.Command {
	return listCommand(priors.Prior, func(r *priorRegistry) []priors.Family { return priors.OfPriors(r.Families()) })
}

func listCommand(kind priors.Kind, families func(*priorRegistry) []priors.Family) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the " + kind.Noun + "s that a SPEC can name, with their parameters",
		Example: fmt.Sprintf("  ampctl %s list\n  ampctl %[1]s list --json", kind.Noun),
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			registry, err := openRegistry(cmd)
			if err != nil {
				return err
			}
			defer registry.release()
			return show(cmd, asJSON, kind.ListJSON(families(registry)), kind.ListText(families(registry)))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object instead of the list")
	return cmd
}
