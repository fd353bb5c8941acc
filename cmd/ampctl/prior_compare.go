package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/internal/app/compare"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/likelihood"
)

type compareFlags struct {
	solveFlags
	priors     []string
	folds      int
	prediction compare.Prediction
}

// The flags of solve that compare lacks, those that only --true-prior takes, and those that both ways take.
var (
	solveOnlyFlags  = []string{"prior", "output", "variance-out", "holdout", "save", "start", "start-variance"}
	predictionFlags = []string{"true-prior", "alpha", "true-noise", "seed"}
	commonFlags     = []string{"prior", "noise", "likelihood", "method", "iterations", "threads", "report", "json"}
)

func init() { priorCommands = append(priorCommands, priorCompareCommand) }

func priorCompareCommand() *cobra.Command {
	var f compareFlags
	cmd := &cobra.Command{
		Use:   "compare --prior SPEC --prior SPEC …",
		Short: "Rank priors, on your measurements or against a true prior",
		Long: `Rank priors, on your measurements or against a true prior.

Given A and y, in any way that solve takes them, it splits the measurements into
folds, and has each prior predict each fold from the others. The SPEC auto stands
for what solve does without a prior.

Given --true-prior, --alpha and --noise instead, it predicts where AMP ends under
each prior, by state evolution. Either way, parameters that are left out are learned.`,
		Example: `  ampctl prior compare -A data.mat:A -y data.mat:y --prior auto --prior laplace --prior soft-threshold --report priors.html
  ampctl prior compare --true-prior laplace:scale=1,rho=0.1 --alpha 0.3 --noise 1e-3 --prior bernoulli-gaussian --prior soft-threshold`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.compare(cmd) },
	}
	flags, ofSolve := cmd.Flags(), f.command().Flags()
	flags.SortFlags = false
	flags.SetNormalizeFunc(ofSolve.GetNormalizeFunc())
	flags.StringArrayVar(&f.priors, "prior", nil, "`SPEC` of a prior to rank (give two or more)")
	flags.StringVar(&f.prediction.TruePrior, "true-prior", "", "`SPEC` of what x comes from, to compare by state evolution")
	flags.Float64Var(&f.prediction.Model.Alpha, "alpha", 0, "with --true-prior, measurements for each unknown, `X` = M/N")
	flags.Float64Var(&f.prediction.TrueNoise, "true-noise", 0, "with --true-prior, variance `VAR` that the noise really has (default: --noise)")
	flags.Uint64Var(&f.prediction.Model.Seed, "seed", 1, "with --true-prior, seed of any draws")
	flags.IntVar(&f.folds, "folds", 10, "split the measurements into `K` folds")
	ofSolve.VisitAll(func(flag *pflag.Flag) {
		if !slices.Contains(solveOnlyFlags, flag.Name) {
			flags.AddFlag(flag)
		}
	})
	return cmd
}

// checkWay refuses a flag that belongs to the other way of comparing.
func checkWay(cmd *cobra.Command, predicted bool) (err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch own := slices.Contains(predictionFlags, flag.Name); {
		case own == predicted || slices.Contains(commonFlags, flag.Name) || cmd.InheritedFlags().Lookup(flag.Name) != nil:
		case predicted:
			err = fmt.Errorf("--%s is for a comparison on measurements, and --true-prior for one by state evolution; choose one way", flag.Name)
		default:
			err = fmt.Errorf("--%s applies only with --true-prior", flag.Name)
		}
	})
	if err == nil && !predicted && !cmd.Flags().Changed("measurements") {
		return errors.New("prior compare needs measurements (-y FILE, with -A or --fourier), or --true-prior SPEC with --alpha and --noise. See ampctl prior compare --help")
	}
	return err
}

func (f *compareFlags) compare(cmd *cobra.Command) error {
	predicted := cmd.Flags().Changed("true-prior")
	if err := cmp.Or(compare.CheckSpecs(f.priors), checkWay(cmd, predicted)); err != nil {
		return err
	}
	registry, err := openRegistry(cmd)
	if err != nil {
		return err
	}
	defer registry.release()
	work := f.onData
	if predicted {
		work = f.predicted
	}
	c, err := withBar(cmd, "comparing", func(ctx context.Context) (*compare.Comparison, error) { return work(ctx, cmd, registry) })
	if err != nil {
		return err
	}
	var files []atomicfile.File
	if f.Report != "" {
		files = append(files, c.Page(commandLine(cmd)).File(f.Report))
	}
	if err := writeOutputs(cmd, files); err != nil {
		return err
	}
	c.Written = atomicfile.Paths(files)
	warn(cmd, c.Warnings...)
	return cmp.Or(show(cmd, f.json, c, c.Text()), c.Failure())
}

func (f *compareFlags) onData(ctx context.Context, cmd *cobra.Command, registry *priorRegistry) (*compare.Comparison, error) {
	job, err := f.load(cmd, registry)
	if err != nil {
		return nil, err
	}
	return compare.OnData(ctx, job, f.priors, f.folds, f.Options)
}

func (f *compareFlags) predicted(ctx context.Context, cmd *cobra.Command, registry *priorRegistry) (*compare.Comparison, error) {
	p := f.prediction
	name, err := suggest.Choose("method", f.Method, append([]string{method.Auto}, method.Predicted...)...)
	if err := cmp.Or(err, requireFlags(cmd, "alpha", "noise"), f.Options.Validate(), solve.CheckReport(f.Report)); err != nil {
		return nil, err
	}
	if f.Likelihood != "" {
		if p.Model.Likelihood, _, err = buildNamed(likelihood.ParseSpec, registry.likelihoods.Build, f.Likelihood); err != nil {
			return nil, err
		}
	}
	if !cmd.Flags().Changed("true-noise") {
		p.TrueNoise = f.Noise
	}
	p.Model.Noise, p.Model.RealAMP = f.Noise, name == method.RealAMP
	p.Registry, p.Iterations, p.Threads, p.Scan = registry.Registry, f.Options.Iterations, f.Options.Threads, f.Report != ""
	return p.Run(ctx, f.priors)
}
