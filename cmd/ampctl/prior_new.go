package main

import (
	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/priors"
)

func init() { priorCommands = append(priorCommands, priorNewCommand) }

func priorNewCommand() *cobra.Command {
	var lang, dir string
	cmd := &cobra.Command{
		Use:   "new NAME --lang go|python -o DIR",
		Short: "Write a working prior, as a plugin to edit into your own",
		Long: `Write a working prior, as a plugin to edit into your own.

In Python it is DIR/NAME.py. In Go it is a main package in DIR, with a test, and
with a go.mod unless DIR lies in a module that has cbamp. No file is overwritten.`,
		Example: "  ampctl prior new my-prior --lang python -o .\n  ampctl prior check --plugin my-prior.py --prior my-prior",
		Args:    needArgs(1, "prior new needs one NAME, as in: ampctl prior new my-prior --lang python"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return priors.New(cmd.Context(), cmd.OutOrStdout(), args[0], lang, dir)
		},
	}
	cmd.Flags().StringVar(&lang, "lang", "", "`LANGUAGE`: go or python")
	cmd.Flags().StringVarP(&dir, "output", "o", "", "`DIR` to write to (default: this folder for Python, and NAME for Go)")
	return cmd
}
