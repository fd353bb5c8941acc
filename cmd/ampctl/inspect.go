package main

import (
	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/inspect"
)

type inspectFlags struct {
	readFlags
	transpose, json bool
}

func init() { commands = append(commands, inspectCommand) }

func inspectCommand() *cobra.Command {
	var f inspectFlags
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "List a file's variables, and say whether its matrix suits plain CB-AMP",
		Long: `List a file's variables, and say whether its matrix suits plain CB-AMP.

FILE is path, to examine the matrix named A or else the largest, or path:variable.`,
		Example: "  ampctl inspect data.mat\n  ampctl inspect data.mat:A --json",
		Args:    needArgs(1, "inspect needs one FILE, as in ampctl inspect data.mat"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.check(); err != nil {
				return err
			}
			return inspect.Print(cmd.OutOrStdout(), args[0], arrayio.Options{Transpose: f.transpose, Text: f.table}, f.json)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.transpose, "transpose", false, "the matrix is stored as N×M")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the text")
	f.add(flags)
	return cmd
}
