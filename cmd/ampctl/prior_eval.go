package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/base/num"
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
	r, err := num.ParseComplex(f.r)
	switch {
	case err != nil:
		return fmt.Errorf("--r must be a finite number such as 2 or 0.3-0.2i, not %q", f.r)
	case !(f.sigma > 0) || math.IsInf(f.sigma, 0):
		return fmt.Errorf("--sigma is a variance, so it must be positive and finite, not %g", f.sigma)
	}
	if v, ok := prior.(denoisers.Validator); ok {
		if err := v.Validate(); errors.Is(err, denoisers.ErrIncomplete) {
			return fmt.Errorf("prior %s: %w", name, err)
		}
	}
	mean, variance, logZ, err := evaluatePrior(prior, r, f.sigma)
	if err != nil {
		return exit.Untrusted(fmt.Errorf("prior %s: %w", name, err))
	}
	if f.json {
		out := map[string]any{"prior": name, "mean": [2]float64{real(mean), imag(mean)}, "variance": variance}
		if logZ != nil {
			out["log_z"] = saturate(*logZ)
		}
		return printJSON(cmd.OutOrStdout(), out)
	}
	text := fmt.Sprintf("mean      %.10g%+.10gi\nvariance  %.10g\n", real(mean), imag(mean), variance)
	if logZ != nil {
		text += fmt.Sprintf("log z     %.10g\n", *logZ)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), text)
	return err
}

// evaluatePrior returns a nil logZ if the prior does not know it.
func evaluatePrior(prior denoisers.Prior, r complex128, sigma float64) (mean complex128, variance float64, logZ *float64, err error) {
	means, variances, logs := make([]complex128, 1), make([]float64, 1), make([]float64, 1)
	if err := prior.Denoise(means, variances, []complex128{r}, []float64{sigma}); err != nil {
		return 0, 0, nil, err
	}
	mean, variance = means[0], variances[0]
	if !num.Possible(mean, variance) {
		return 0, 0, nil, fmt.Errorf("it returned the mean %g and variance %g; run ampctl prior check on it", mean, variance)
	}
	err = errors.ErrUnsupported
	if normalizer, ok := prior.(denoisers.Normalizer); ok {
		err = normalizer.LogZ(logs, []complex128{r}, []float64{sigma})
	}
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		return mean, variance, nil, nil
	case err == nil && !(logs[0] <= math.MaxFloat64):
		err = fmt.Errorf("it returned %g for log z; run ampctl prior check on it", logs[0])
	}
	return mean, variance, &logs[0], err
}
