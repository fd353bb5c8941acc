package main

import (
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/priors"
)

func init() { priorCommands = append(priorCommands, priorEvalCommand) }

type priorEvalFlags struct {
	prior, r string
	sigma    float64
	json     bool
}

func priorEvalCommand() *cobra.Command {
	var f priorEvalFlags
	cmd := &cobra.Command{
		Use:   "eval --prior SPEC --r COMPLEX --sigma VAR",
		Short: "Denoise one value: the posterior mean and variance of x, given R = x + noise",
		Long: `Denoise one value: the posterior mean and variance of x, given R = x + noise, and
log z where the prior knows it. The likelihood is exp(−|x−R|²/Σ), so real noise of
variance s is --sigma 2s.`,
		Example: "  ampctl prior eval --prior laplace:scale=0.5 --r 0.3-0.2i --sigma 0.1",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := requireFlags(cmd, "prior", "r", "sigma"); err != nil {
				return err
			}
			return withPriors(cmd, []string{f.prior}, func(p []namedPrior) error { return f.eval(cmd, p[0].prior, p[0].spec) })
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.prior, "prior", "", "`SPEC` of the prior; see ampctl prior list")
	flags.StringVar(&f.r, "r", "", "the noisy value R, a `COMPLEX` number such as 2 or 0.3-0.2i")
	flags.Float64Var(&f.sigma, "sigma", 0, "the variance `VAR` of the noise, Σ")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead")
	return cmd
}

func (f *priorEvalFlags) eval(cmd *cobra.Command, prior denoisers.Prior, name string) error {
	r, err := complexFlag("r", f.r)
	switch {
	case err != nil:
		return err
	case !(f.sigma > 0) || math.IsInf(f.sigma, 0):
		return fmt.Errorf("--sigma is a variance, so it must be positive and finite, not %g", f.sigma)
	}
	value, err := priors.Evaluate(prior, r, f.sigma)
	if err != nil {
		return fmt.Errorf("prior %s: %w", name, err)
	}
	value.Prior = name
	return show(cmd, f.json, value, value.Text())
}
