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
	"github.com/cbamp/cbamp/likelihood"
)

// namedPrior is a prior and its tidied SPEC.
type namedPrior struct {
	prior denoisers.Prior
	spec  string

	asReal func() (denoisers.Prior, error) // builds it for real data
}

// namedLikelihood is a likelihood and its tidied SPEC. Both are zero if its flag was not given.
type namedLikelihood struct {
	likelihood likelihood.Likelihood
	spec       string
}

// withPriors builds the priors that the SPECs name, and calls use while their plugins run.
func withPriors(cmd *cobra.Command, specs []string, use func([]namedPrior) error) error {
	return withModels(cmd, specs, nil, func(p []namedPrior, _ []namedLikelihood) error { return use(p) })
}

// withModels is withPriors that also builds the likelihood that each of some flags names.
func withModels(cmd *cobra.Command, priorSpecs, likelihoodFlags []string, use func([]namedPrior, []namedLikelihood) error) error {
	registry, err := openRegistry(cmd)
	if err != nil {
		return err
	}
	defer registry.release()
	priors, likelihoods := make([]namedPrior, len(priorSpecs)), make([]namedLikelihood, len(likelihoodFlags))
	for k, text := range priorSpecs {
		priors[k].asReal = func() (denoisers.Prior, error) {
			prior, _, err := buildNamed(denoisers.ParseSpec, registry.BuildReal, text)
			return prior, err
		}
		if priors[k].prior, priors[k].spec, err = buildNamed(denoisers.ParseSpec, registry.Build, text); err != nil {
			return err
		}
	}
	for k, name := range likelihoodFlags {
		if flag := cmd.Flags().Lookup(name); flag.Changed {
			if likelihoods[k].likelihood, likelihoods[k].spec, err = buildNamed(likelihood.ParseSpec, registry.likelihoods.Build, flag.Value.String()); err != nil {
				return err
			}
		}
	}
	return use(priors, likelihoods)
}

func buildNamed[T any](parse func(string) (denoisers.Spec, error), build func(denoisers.Spec) (T, error), text string) (built T, tidied string, err error) {
	spec, err := parse(text)
	if err == nil {
		built, err = build(spec)
	}
	return built, spec.String(), err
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
	returned := slices.IndexFunc(files, func(f atomicfile.File) bool { return f.Path == atomicfile.Returned })
	if f := newProgress(cmd.ErrOrStderr()).frontEnd; f != nil && returned >= 0 {
		if err := f.sendArrays(files[returned]); err != nil {
			return err
		}
		files = slices.Concat(files[:returned], files[returned+1:])
	}
	if slices.ContainsFunc(atomicfile.Paths(files), atomicfile.IsStdout) {
		newProgress(cmd.ErrOrStderr()).end()
		cmd.SetOut(cmd.ErrOrStderr())
	}
	return atomicfile.WriteContext(cmd.Context(), files...)
}

func warn(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		say(cmd.ErrOrStderr(), "warning", "warning:", warning)
	}
}

// show prints a command's outcome: the value with --json, and otherwise the text.
func show(cmd *cobra.Command, asJSON bool, value any, text string) error {
	if f := newProgress(cmd.ErrOrStderr()).frontEnd; f != nil && asJSON {
		return f.encode("result", value, nil)
	}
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
