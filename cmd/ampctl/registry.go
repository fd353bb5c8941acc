package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/config"
)

// registryKeys are the TOML keys of the flags that addRegistryFlags adds.
var registryKeys []config.Key

// addRegistryFlags adds the flags, common to all commands, that openRegistry reads.
func addRegistryFlags(*pflag.FlagSet) {}

// openRegistry returns the priors that a SPEC can name. They work until release is called.
func openRegistry(*cobra.Command) (registry *denoisers.Registry, release func(), err error) {
	return denoisers.Builtin(), func() {}, nil
}
