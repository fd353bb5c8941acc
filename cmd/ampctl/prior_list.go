package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
)

func init() { priorCommands = append(priorCommands, priorListCommand) }

func priorListCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the priors that a SPEC can name, with their parameters",
		Example: "  ampctl prior list\n  ampctl prior list --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			registry, err := openRegistry(cmd)
			if err != nil {
				return err
			}
			defer registry.release()
			if asJSON {
				return printJSON(cmd.OutOrStdout(), familiesJSON(registry.Families()))
			}
			_, err = io.WriteString(cmd.OutOrStdout(), familiesText(registry.Families()))
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object instead of the list")
	return cmd
}

func familiesText(families []denoisers.Family) string {
	var text strings.Builder
	for _, family := range families {
		fmt.Fprintln(&text, strings.TrimSuffix(family.Name+": "+family.Summary, ": "))
		for _, param := range family.Params {
			need := "required"
			if param.Default != "" {
				need = "default " + param.Default
			}
			fmt.Fprintf(&text, "  %-8s %s (%s)\n", param.Name, param.Summary, need)
		}
		text.WriteString("\n")
	}
	text.WriteString("A SPEC is name:key=value,… as in laplace:scale=1,rho=0.1. A solve learns each parameter whose value is learn.\n")
	return text.String()
}

func familiesJSON(families []denoisers.Family) any {
	type param struct {
		Name    string `json:"name"`
		Summary string `json:"summary"`
		Default string `json:"default,omitempty"`
	}
	type family struct {
		Name    string  `json:"name"`
		Summary string  `json:"summary"`
		Params  []param `json:"parameters"`
	}
	list := []family{}
	for _, f := range families {
		params := []param{}
		for _, p := range f.Params {
			params = append(params, param{p.Name, p.Summary, p.Default})
		}
		list = append(list, family{f.Name, f.Summary, params})
	}
	return map[string]any{"priors": list}
}
