package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/atomicfile"
)

// withPriors builds the priors that the SPECs name, and lends them to a computation
// that Ctrl-C can stop.
func withPriors(cmd *cobra.Command, specs []string, use func(context.Context, []denoisers.Prior) error) error {
	registry, release, err := openRegistry(cmd)
	if err != nil {
		return err
	}
	defer release()
	priors := make([]denoisers.Prior, len(specs))
	for k, text := range specs {
		spec, err := denoisers.ParseSpec(text)
		if err != nil {
			return err
		}
		if priors[k], err = registry.Build(spec); err != nil {
			return err
		}
	}
	ctx, stop := catchInterrupt(cmd)
	defer stop()
	if err = use(ctx, priors); errors.Is(err, stateevo.ErrPrior) {
		return untrusted{err}
	}
	return err
}

// requireFlags reports those of the named flags that were not given.
func requireFlags(cmd *cobra.Command, names ...string) error {
	names = slices.DeleteFunc(names, cmd.Flags().Changed)
	if len(names) > 0 {
		return fmt.Errorf("%s needs --%s. See %s --help", cmd.Name(), strings.Join(names, " and --"), cmd.CommandPath())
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
