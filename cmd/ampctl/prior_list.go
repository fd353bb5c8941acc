package main

import (
	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/priors"
)

func init() { priorCommands = append(priorCommands, priorListCommand) }

func priorListCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the priors that a SPEC can name, with their parameters",
		Example: "  ampctl prior list\n  ampctl prior list --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			registry, err := openRegistry(cmd)
			if err != nil {
				return err
			}
			defer registry.release()
			return show(cmd, asJSON, priors.ListJSON(registry.Families()), priors.ListText(registry.Families()))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object instead of the list")
	return cmd
}
