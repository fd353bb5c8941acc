package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/priors"
)

func init() { priorCommands = append(priorCommands, priorFitCommand) }

func priorFitCommand() *cobra.Command {
	var read readFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "fit FILE",
		Short: "Find the prior that best describes example signals",
		Long: `Find the prior that best describes example signals.

FILE is path or path:variable: one signal, or an array of them, real or complex and
free of noise. All its entries are taken as independent draws. The SPEC goes to
standard output, and the families that were tried to standard error.`,
		Example: "  ampctl prior fit examples.npy\n  ampctl prior fit data.mat:x --json",
		Args:    needArgs(1, "prior fit needs one FILE of example signals, as in ampctl prior fit examples.npy"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := read.check(); err != nil {
				return err
			}
			array, err := arrayio.Options{Whole: true, Text: read.table}.Read(arrayio.ParseRef(args[0]))
			if err != nil {
				return err
			}
			fitted, err := priors.Fit(cmd.Context(), array.Entries())
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			if !asJSON {
				fmt.Fprintf(cmd.ErrOrStderr(), "%s", fitted.Account())
			}
			return show(cmd, asJSON, fitted, fitted.Text())
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object instead")
	read.add(cmd.Flags())
	return cmd
}
