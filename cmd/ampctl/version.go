package main

import (
	"fmt"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/base/version"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

func init() { commands = append(commands, versionCommand) }

func versionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and the kernels that can run here",
		Example: "  ampctl version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			platform := runtime.GOOS + "/" + runtime.GOARCH
			return show(cmd, asJSON, map[string]any{"version": version.String(), "go": runtime.Version(), "platform": platform, "kernels": kernel.Names()},
				fmt.Sprintf("ampctl %s (%s, %s; kernels: %s)\n", version.String(), runtime.Version(), platform, strings.Join(kernel.Names(), ", ")))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object instead")
	return cmd
}
