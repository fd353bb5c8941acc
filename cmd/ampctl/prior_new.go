package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/priors"
)

func init() { priorCommands = append(priorCommands, priorNewCommand) }

func priorNewCommand() *cobra.Command { return newCommand(priors.Prior) }

func newCommand(kind priors.Kind) *cobra.Command {
	var lang, dir string
	cmd := &cobra.Command{
		Use:   "new NAME --lang go|python -o DIR",
		Short: "Write a working " + kind.Noun + ", as a plugin to edit into your own",
		Long: `Write a working ` + kind.Noun + `, as a plugin to edit into your own.

In Python it is DIR/NAME.py. In Go it is a main package in DIR, with a test, and
with a go.mod unless DIR lies in a module that has cbamp. No file is overwritten.`,
		Example: fmt.Sprintf("  ampctl %s new my-%[1]s --lang python -o .\n  ampctl %[1]s check --plugin my-%[1]s.py --%[1]s my-%[1]s", kind.Noun),
		Args:    needArgs(1, fmt.Sprintf("%s new needs one NAME, as in: ampctl %[1]s new my-%[1]s --lang python", kind.Noun)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return kind.New(cmd.Context(), cmd.OutOrStdout(), args[0], lang, dir)
		},
	}
	cmd.Flags().StringVar(&lang, "lang", "", "`LANGUAGE`: go or python")
	cmd.Flags().StringVarP(&dir, "output", "o", "", "`DIR` to write to (default: this folder for Python, and NAME for Go)")
	return cmd
}
