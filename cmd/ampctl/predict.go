package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/compare"
	"github.com/cbamp/cbamp/internal/app/prediction"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/experiment/method"
)

// modelFlags are common to predict and threshold.
type modelFlags struct {
	prior, method string
	json, optimal bool
	model         stateevo.Model
	methods       []string
	profile       string
	signal        signalFlags
}

// vamp is the method whose state evolution takes singular values.
const vamp = "vamp"

func (f *modelFlags) add(cmd *cobra.Command, methods ...string) {
	f.methods = slices.Concat(method.Predicted, methods)
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.prior, "prior", "", "`SPEC` of the prior")
	flags.StringVar(&f.method, "method", method.AMP, "`NAME`: "+strings.Join(f.methods, " or "))
	flags.StringVar(&f.profile, "profile", "", profileUsage)
	f.signal.add(flags)
	flags.Uint64Var(&f.model.Seed, "seed", 1, "seed of the draws, for a prior or likelihood that has to be sampled")
	flags.BoolVar(&f.optimal, "optimal", false, "also give the best that any estimator can do")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead")
}

func (f *modelFlags) check(cmd *cobra.Command, required ...string) (err error) {
	if err := requireFlags(cmd, required...); err != nil {
		return err
	}
	f.method, err = suggest.Choose("method", f.method, f.methods...)
	f.model.RealAMP = f.method == method.RealAMP
	return err
}

// read puts the prior in the model, with the files that describe A and x.
func (f *modelFlags) read(cmd *cobra.Command, p *namedPrior) (err error) {
	if cmd.Flags().Changed("signal") && cmd.Flags().Changed("true-prior") {
		return errors.New("--signal and --true-prior both say what x comes from; keep one")
	}
	if err := f.signal.read(cmd.Flags(), p); err != nil {
		return err
	}
	f.model.Prior, f.model.Signal = p.prior, f.signal.given
	f.model.Profile, err = prediction.ReadProfile(f.profile)
	return err
}

type predictFlags struct {
	modelFlags
	truePrior  string
	trueNoise  float64
	iterations int
	matrix     []string
	n          int
}

func init() { commands = append(commands, predictCommand) }

func predictCommand() *cobra.Command {
	var f predictFlags
	cmd := &cobra.Command{
		Use:   "predict --prior SPEC --alpha X --noise VAR",
		Short: "Predict the error of each iteration, by state evolution",
		Long: `Predict the error of each iteration, by state evolution.

The prediction is for a large A with independent, zero-mean entries. It gives the
MSE and the variance that the solver would report, which differ only if the prior,
likelihood or noise that it assumes is not the true one. Under a prior with
real=true, A and the noise are real too.

--method vamp predicts from the singular values of a matrix, or of a kind of one,
where the method unitary ends. --profile predicts spatial coupling. A coupled prior
is averaged over whole signals: its own draws, or the examples of --signal.`,
		Example: `  ampctl predict --prior bernoulli-gaussian:rho=0.1,var=1 --alpha 0.5 --noise 1e-4
  ampctl predict --prior bernoulli-gaussian:rho=0.1,var=1 --alpha 0.15 --noise 1e-6 --optimal
  ampctl predict --prior gaussian:var=1 --true-prior qam:order=4 --alpha 1.2 --noise 0.01
  ampctl predict --prior bernoulli-gaussian:rho=0.1,var=1 --likelihood sign --alpha 2 --noise 1e-4
  ampctl predict --prior bernoulli-gaussian:rho=0.1,var=1 --method vamp --matrix conditioned:kappa=100 --alpha 0.5 --noise 1e-4`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.predict(cmd) },
	}
	f.add(cmd, vamp)
	flags := cmd.Flags()
	flags.Float64Var(&f.model.Alpha, "alpha", 0, "measurements for each unknown, `X` = M/N")
	flags.Float64Var(&f.model.Noise, "noise", 0, "variance `VAR` of the noise; 0 for exact measurements")
	flags.String("likelihood", "gaussian", likelihoodUsage)
	flags.IntVar(&f.iterations, "iterations", 20, "predict `T` iterations")
	flags.StringVar(&f.truePrior, "true-prior", "", "`SPEC` of what x really comes from (default: --prior)")
	flags.String("true-likelihood", "", "`SPEC` of how y is really measured (default: --likelihood)")
	flags.Float64Var(&f.trueNoise, "true-noise", 0, "variance `VAR` that the noise really has (default: --noise)")
	flags.Float64Var(&f.model.GammaN, "gamma-n", 1, "N times the variance of an entry of A, `X`")
	flags.StringArrayVarP(&f.matrix, "matrix", "A", nil, "for vamp, the `FILE` with A, or a kind of matrix such as conditioned:kappa=100")
	flags.IntVar(&f.n, "n", 0, "number `N` of unknowns, for a kind of matrix or a coupled prior (default: about 1000)")
	return cmd
}

func (f *predictFlags) checkMatrix(cmd *cobra.Command) error {
	switch {
	case len(f.matrix) > 1:
		return errors.New("give one matrix: -A FILE or --matrix KIND")
	case f.method == vamp && f.matrix == nil:
		return errors.New("--method vamp predicts from singular values, so it needs -A FILE or --matrix KIND")
	case f.method != vamp && f.matrix != nil:
		return errors.New("the state evolution of " + f.method + " is for a matrix of independent entries; to use the singular values of this one, add --method vamp")
	case cmd.Flags().Changed("n") && f.n < 1:
		return fmt.Errorf("--n must be at least 1, not %d", f.n)
	case f.n > 0 && f.signal.Shape == "":
		f.signal.Shape = fmt.Sprint(f.n)
	}
	return nil
}

// readMatrix returns any warnings.
func (f *predictFlags) readMatrix(cmd *cobra.Command) (warnings []string, err error) {
	if f.matrix == nil {
		return nil, nil
	}
	warning, err := prediction.SetSpectrum(cmd.Context(), &f.model, f.matrix[0], f.n)
	if warning != "" {
		warnings = append(warnings, warning)
	}
	return warnings, err
}

func (f *predictFlags) predict(cmd *cobra.Command) error {
	required := []string{"prior", "alpha", "noise"}
	if f.matrix != nil {
		required = []string{"prior", "noise"}
	}
	if err := cmp.Or(f.check(cmd, required...), f.checkMatrix(cmd)); err != nil {
		return err
	}
	if !(f.model.GammaN > 0) {
		return fmt.Errorf("--gamma-n must be positive, not %g", f.model.GammaN)
	}
	if !cmd.Flags().Changed("true-noise") {
		f.trueNoise = f.model.Noise
	}
	specs := []string{f.prior}
	if cmd.Flags().Changed("true-prior") {
		specs = append(specs, f.truePrior)
	}
	return withModels(cmd, specs, []string{"likelihood", "true-likelihood"}, func(p []namedPrior, l []namedLikelihood) error {
		if err := f.read(cmd, &p[0]); err != nil {
			return err
		}
		f.model.Likelihood = l[0].likelihood
		if truth := p[len(p)-1]; truth.spec != p[0].spec || f.trueNoise != f.model.Noise {
			f.model.Truth = &stateevo.Truth{Prior: truth.prior, Noise: f.trueNoise}
		}
		if l[1].spec != l[0].spec {
			f.model.TrueLikelihood = l[1].likelihood
		}
		object, verdict := map[string]any{"method": f.method}, ""
		warnings, err := f.readMatrix(cmd)
		if err != nil {
			return err
		} else if warn(cmd, warnings...); warnings != nil {
			object["warnings"], object["warning_codes"] = warnings, []string{"singular-vectors"}
		}
		if f.optimal {
			gap, err := withBar(cmd, "the optimum", func(ctx context.Context) (compare.Gap, error) { return compare.FindGap(ctx, f.model, f.iterations) })
			if err != nil {
				return err
			}
			object["amp_mse"], object["optimal_mse"], object["hard_phase"], verdict = gap.AMP, gap.Optimal, gap.Hard, "\n"+gap.Text(f.method)
		}
		states, err := withBar(cmd, "iterations", func(ctx context.Context) ([]stateevo.State, error) {
			return stateevo.Predict(ctx, f.model, f.iterations)
		})
		if err != nil {
			return err
		}
		var mse, variance []float64
		var text strings.Builder
		fmt.Fprintf(&text, "%9s  %9s  %6s  %9s\n", "iteration", "MSE", "dB", "variance")
		for t, s := range states {
			mse, variance = append(mse, s.MSE), append(variance, s.Variance)
			fmt.Fprintf(&text, "%9d  %9.3e  %6.1f  %9.3e\n", t+1, s.MSE, stats.Decibels(s.MSE), s.Variance)
		}
		object["mse"], object["variance"] = mse, variance
		return show(cmd, f.json, object, text.String()+prediction.Describe(f.model)+verdict)
	})
}
