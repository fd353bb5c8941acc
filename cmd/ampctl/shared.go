package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// namedPrior is a prior and its tidied SPEC.
type namedPrior struct {
	prior denoisers.Prior
	spec  string
}

// withPriors builds the priors that the SPECs name, and lends them while their plugins run.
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

// prepareFolder makes an output folder, and finds out before a long run whether
// the named files can be written there.
func prepareFolder(dir string, names ...string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, name := range names {
		if err := atomicfile.Check(filepath.Join(dir, name)); err != nil {
			return err
		}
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
		return printJSON(cmd.OutOrStdout(), value)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), text)
	return err
}
