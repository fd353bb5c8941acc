package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// namedPrior is a prior and its tidied SPEC.
type namedPrior struct {
	prior denoisers.Prior
	spec  string
}

// withPriors builds the priors that the SPECs name, and calls use while their plugins run.
func withPriors(cmd *cobra.Command, specs []string, use func([]namedPrior) error) error {
	registry, err := openRegistry(cmd)
	if err != nil {
		return err
	}
	defer registry.release()
	priors := make([]namedPrior, len(specs))
	for k, text := range specs {
		spec, err := denoisers.ParseSpec(text)
		if err != nil {
			return err
		}
		prior, err := registry.Build(spec)
		if err != nil {
			return err
		}
		priors[k] = namedPrior{prior, spec.String()}
	}
	return use(priors)
}

// requireFlags reports those of the named flags that were not given.
func requireFlags(cmd *cobra.Command, names ...string) error {
	names = slices.DeleteFunc(names, cmd.Flags().Changed)
	if len(names) > 0 {
		return fmt.Errorf("%s needs --%s. See %s --help", strings.TrimPrefix(cmd.CommandPath(), "ampctl "), strings.Join(names, " and --"), cmd.CommandPath())
	}
	return nil
}

// writeOutputs writes the files. If one is standard output, whatever the command
// prints afterwards goes to standard error.
func writeOutputs(cmd *cobra.Command, files []atomicfile.File) error {
	if slices.ContainsFunc(atomicfile.Paths(files), atomicfile.IsStdout) {
		newProgress(cmd.ErrOrStderr()).end()
		cmd.SetOut(cmd.ErrOrStderr())
	}
	return atomicfile.WriteContext(cmd.Context(), files...)
}

func warn(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
}

// show prints a command's outcome: the value with --json, and otherwise the text.
func show(cmd *cobra.Command, asJSON bool, value any, text string) error {
	if asJSON {
		return report.WriteJSON(cmd.OutOrStdout(), value)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), text)
	return err
}

// needArgs refuses any other number of arguments, with the message.
func needArgs(count int, message string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) != count {
			return errors.New(message)
		}
		return nil
	}
}

// resumable tells a user who pressed Ctrl-C how to go on.
func resumable(err error, dir string) error {
	if errors.Is(err, context.Canceled) && exit.Status(err) != exit.StatusInterrupted {
		return exit.Interrupted(fmt.Errorf("interrupted. The finished trials are kept in %s; run the same command again to resume", dir))
	}
	return err
}
