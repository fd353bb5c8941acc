package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/checks"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/validation"
)

type validateFlags struct {
	prior, dir string
	json       bool
	suite      validation.Suite
	signal     signalFlags
}

func init() { commands = append(commands, validateCommand) }

func validateCommand() *cobra.Command {
	var f validateFlags
	cmd := &cobra.Command{
		Use:   "validate [--prior SPEC] [--likelihood SPEC] [--matrix KIND] [--method NAME] [-o DIR]",
		Short: "Check that CB-AMP, EP, full EP, state evolution and the posterior itself agree",
		Long: `Check that CB-AMP, EP, full EP, state evolution and the posterior itself agree.

It solves random problems drawn from the prior and the likelihood, prints each
check with its value and limit, and exits 1 if one fails. A check that the size of
the problems or the number of trials leaves open is inconclusive: it says what to
raise, and exits 0. On a matrix whose entries are not independent, the failures
show which approximations stop holding.`,
		Example: "  ampctl validate\n  ampctl validate --prior qam:order=4 -o checks\n  ampctl validate --likelihood sign\n  ampctl validate --matrix correlated:r=0.8",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withModels(cmd, []string{f.prior}, []string{"likelihood"}, func(p []namedPrior, l []namedLikelihood) error {
				if err := f.signal.read(cmd.Flags(), &p[0]); err != nil {
					return err
				}
				return f.validate(cmd, p[0].prior, l[0])
			})
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.prior, "prior", solve.DemoPrior.String(), "`SPEC` of the prior")
	flags.String("likelihood", "gaussian", likelihoodUsage)
	flags.StringVar(&f.suite.Matrix, "matrix", "gaussian", "`KIND` of matrix, as in a sweep, such as correlated:r=0.8, fourier or blur")
	flags.StringVar(&f.suite.Method, "method", method.AMP, "`NAME` of the method to check in place of CB-AMP: "+strings.Join(method.Names(), ", "))
	flags.StringVarP(&f.dir, "output", "o", "", "folder `DIR` for validate.json, and a chart as validate.svg and validate.png")
	flags.Float64Var(&f.suite.Alpha, "alpha", 0, "measurements for each unknown, `X` (default: well above the threshold)")
	flags.Float64Var(&f.suite.Noise, "noise", 0, "variance `VAR` of the noise, above 0 (default: a thousandth of the prior's)")
	flags.IntVar(&f.suite.N, "n", 0, "number `N` of unknowns (default: about 1000)")
	f.signal.add(flags)
	flags.IntVar(&f.suite.Trials, "trials", 48, "`NUMBER` of trials; more give tighter limits")
	flags.Uint64Var(&f.suite.Seed, "seed", 1, "seed of the random draws")
	flags.IntVar(&f.suite.Threads, "threads", 0, "use at most `N` threads (default: one for each core)")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the table")
	return cmd
}

func (f *validateFlags) validate(cmd *cobra.Command, prior denoisers.Prior, l namedLikelihood) error {
	for _, name := range []string{"alpha", "noise", "n", "trials"} {
		if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "0" {
			return fmt.Errorf("--%s must be above 0", name)
		}
	}
	var remove func()
	f.suite.Prior, f.suite.Likelihood, f.suite.Signal = prior, l.likelihood, f.signal.given
	f.suite.Progress, remove = newBar(cmd.ErrOrStderr(), "trials")
	outcome, err := checks.Validate(cmd.Context(), f.suite, f.prior, cmp.Or(l.spec, "gaussian"), f.dir)
	if remove(); err != nil {
		return err
	}
	return cmp.Or(show(cmd, f.json, outcome.JSON, outcome.Text), outcome.Failure)
}
