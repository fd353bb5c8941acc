package main

import (
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
)

// addCompletion adds the completion command, and the values that flags complete to.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	completion.Example = "  source <(ampctl completion bash)"
	for _, shell := range completion.Commands() {
		shell.Example = "  ampctl completion " + shell.Name() + " > FILE"
	}
	completeFlags(root)
}

func completeFlags(cmd *cobra.Command) {
	// Only the built-in priors are offered: completing must start no plugin.
	var priors []string
	for _, family := range denoisers.Builtin().Families() {
		priors = append(priors, family.Name+":")
	}
	values := map[string][]string{"prior": priors, "true-prior": priors, "method": {"amp", "real-amp"}, "lang": {"go", "python"}, "precision": {"double", "single"}}
	if cmd.Name() == "solve" {
		values["method"] = slices.Sorted(maps.Keys(methods))
	}
	for flag, choices := range values {
		directive := cobra.ShellCompDirectiveNoFileComp
		if flag == "prior" || flag == "true-prior" {
			directive |= cobra.ShellCompDirectiveNoSpace
		}
		_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, directive)) // it fails where there is no such flag
	}
	for _, child := range cmd.Commands() {
		completeFlags(child)
	}
}
