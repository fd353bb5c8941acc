package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/checks"
	"github.com/cbamp/cbamp/internal/app/priors"
	"github.com/cbamp/cbamp/internal/base/num"
)

const likelihoodUsage = "`SPEC` of how y depends on Ax plus the noise; see ampctl likelihood list"

func init() { commands = append(commands, likelihoodCommand) }

func likelihoodCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "likelihood",
		Short:   "List, evaluate, check or start a likelihood",
		Example: "  ampctl likelihood list\n  ampctl likelihood check --likelihood clipped:level=0.5",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	families := func(r *priorRegistry) []priors.Family { return priors.OfLikelihoods(r.likelihoods.Families()) }
	cmd.AddCommand(listCommand(priors.Likelihood, families), likelihoodEvalCommand(), likelihoodCheckCommand(), newCommand(priors.Likelihood))
	return cmd
}

// withLikelihood calls use with what --likelihood names. That flag and the others are required.
func withLikelihood(cmd *cobra.Command, use func(namedLikelihood) error, others ...string) error {
	if err := requireFlags(cmd, append([]string{"likelihood"}, others...)...); err != nil {
		return err
	}
	return withModels(cmd, nil, []string{"likelihood"}, func(_ []namedPrior, l []namedLikelihood) error { return use(l[0]) })
}

func likelihoodCheckCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check --likelihood SPEC",
		Short: "Test the identities between a likelihood's log z, score, weight and sampler",
		Long: `Test the identities between a likelihood's log z, score, weight and sampler, and
that it stays finite at extremes.

A failure says which identity, at what y, Z and c, and the likely slip; the exit
status is then 1. A likelihood with parameters left to be learned is checked at
the values that it guesses from made-up data.`,
		Example: "  ampctl likelihood check --likelihood quantized:bits=3,step=0.25\n  ampctl likelihood check --plugin my-sensor.py --likelihood my-sensor --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withLikelihood(cmd, func(l namedLikelihood) error {
				outcome, err := checks.Likelihood(l.likelihood, l.spec)
				if err != nil {
					return err
				}
				return cmp.Or(show(cmd, asJSON, outcome.JSON, outcome.Text), outcome.Failure)
			})
		},
	}
	cmd.Flags().String("likelihood", "", likelihoodUsage)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object instead of the table")
	return cmd
}

type likelihoodEvalFlags struct {
	y, z     string
	v, noise float64
	json     bool
}

func likelihoodEvalCommand() *cobra.Command {
	var f likelihoodEvalFlags
	cmd := &cobra.Command{
		Use:   "eval --likelihood SPEC --y COMPLEX --z COMPLEX --v VAR --noise VAR",
		Short: "Score one measurement: g, w and log z, given the prediction Z of Ax and its variance V",
		Long: `Score one measurement: g, w and log z, given the prediction Z of Ax and its
variance V. Variances are those of complex numbers, even with real=true: for real
ones, double V and the noise, and the real score and weight are 2g and 4w.`,
		Example: "  ampctl likelihood eval --likelihood sign --y 1-1i --z 0.3-0.2i --v 0.1 --noise 1e-3",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withLikelihood(cmd, func(l namedLikelihood) error { return f.eval(cmd, l) }, "y", "z", "v", "noise")
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.String("likelihood", "", likelihoodUsage)
	flags.StringVar(&f.y, "y", "", "the measurement, a `COMPLEX` number such as 2 or 1-1i")
	flags.StringVar(&f.z, "z", "", "the mean Z of that entry of Ax, a `COMPLEX` number")
	flags.Float64Var(&f.v, "v", 0, "its variance `VAR`, V")
	flags.Float64Var(&f.noise, "noise", 0, "the variance `VAR` of the Gaussian noise")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead")
	return cmd
}

func (f *likelihoodEvalFlags) eval(cmd *cobra.Command, l namedLikelihood) error {
	y, errY := complexFlag("y", f.y)
	z, errZ := complexFlag("z", f.z)
	if err := cmp.Or(errY, errZ); err != nil {
		return err
	}
	if c := f.v + f.noise; !(f.v >= 0 && f.noise >= 0 && c > 0) || math.IsInf(c, 0) {
		return fmt.Errorf("--v and --noise are variances, so they must be finite, not negative and not both 0, but are %g and %g", f.v, f.noise)
	}
	value, err := priors.EvaluateLikelihood(l.likelihood, y, z, f.v+f.noise)
	if err != nil {
		return fmt.Errorf("%s: %w", l.spec, err)
	}
	value.Likelihood = l.spec
	return show(cmd, f.json, value, value.Text())
}

func complexFlag(name, text string) (complex128, error) {
	z, err := num.ParseComplex(text)
	if err != nil {
		return 0, fmt.Errorf("--%s must be a finite number such as 2 or 0.3-0.2i, not %q", name, text)
	}
	return z, nil
}
