package main

import "github.com/spf13/cobra"

// priorCommands is added to by the file of each subcommand of prior.
var priorCommands []func() *cobra.Command

func init() { commands = append(commands, priorCommand) }

func priorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "prior",
		Short:   "List, evaluate, fit, check, compare or start a prior",
		Example: "  ampctl prior list\n  ampctl prior check --prior qam:order=16",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	for _, command := range priorCommands {
		cmd.AddCommand(command())
	}
	return cmd
}
