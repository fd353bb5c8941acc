package main

import (
	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/likelihood"
)

// addCompletion adds the completion command, and the values that flags complete to.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	completion.Example = "  source <(ampctl completion bash)"
	for _, shell := range completion.Commands() {
		shell.Example = "  ampctl completion " + shell.Name() + " > FILE"
	}
	// Only the built-in priors are offered: completing must start no plugin.
	completeFlags(root, num.Map(denoisers.Builtin().Families(), func(f denoisers.Family) string { return f.Name + ":" }))
}

func completeFlags(cmd *cobra.Command, priors []string) {
	complete := func(flag string, directive cobra.ShellCompDirective, choices ...string) {
		// This fails where there is no such flag.
		_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, directive|cobra.ShellCompDirectiveNoFileComp))
	}
	methods := method.Predicted
	if cmd.Name() == "solve" {
		methods = method.Names()
	}
	complete("prior", cobra.ShellCompDirectiveNoSpace, priors...)
	complete("true-prior", cobra.ShellCompDirectiveNoSpace, priors...)
	likelihoods := num.Map(likelihood.Builtin().Families(), func(f likelihood.Family) string { return f.Name })
	complete("likelihood", cobra.ShellCompDirectiveNoSpace, likelihoods...)
	complete("true-likelihood", cobra.ShellCompDirectiveNoSpace, likelihoods...)
	complete("method", 0, methods...)
	complete("lang", 0, "go", "python")
	complete("precision", 0, "double", "single")
	for _, child := range cmd.Commands() {
		completeFlags(child, priors)
	}
}
