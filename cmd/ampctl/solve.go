package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/atomicfile"
	"github.com/cbamp/cbamp/internal/config"
)

type solveFlags struct {
	configFile                  string
	matrix, measurements, truth string
	output, varianceOut         string
	prior, method               string
	noise                       float64
	transpose, json             bool
	options                     framework.Options
	registry                    *denoisers.Registry
}

var methods = map[string]func(context.Context, framework.Problem, framework.Options) (*framework.Result, error){
	"auto": framework.Solve, "amp": framework.AMP{}.Estimate, "real-amp": framework.RealAMP{}.Estimate, "ep": ep.EP{}.Estimate,
}

var solveKeys = []config.Key{
	{Name: "A", Flag: "matrix", Path: true},
	{Name: "y", Flag: "measurements", Path: true},
	{Name: "truth", Flag: "truth", Path: true},
	{Name: "output", Flag: "output", Path: true},
	{Name: "variance_out", Flag: "variance-out", Path: true},
	{Name: "prior", Flag: "prior"},
	{Name: "noise", Flag: "noise"},
	{Name: "method", Flag: "method"},
	{Name: "iterations", Flag: "iterations"},
	{Name: "tol", Flag: "tol"},
	{Name: "damping", Flag: "damping"},
	{Name: "threads", Flag: "threads"},
	{Name: "transpose", Flag: "transpose"},
	{Name: "json", Flag: "json"},
}

func init() { commands = append(commands, solveCommand) }

func solveCommand() *cobra.Command {
	var f solveFlags
	cmd := &cobra.Command{
		Use:   "solve [CONFIG.toml] -A FILE -y FILE --prior SPEC --noise VAR",
		Short: "Estimate x, with a variance for each entry, from A and y",
		Long: `Estimate x, with a variance for each entry, from A and y.

FILE is a .npy, .npz or MATLAB v6/v7 file, as path or path:variable.
CONFIG.toml may hold any of the settings; flags win over it.
SPEC is name:key=value,… with one of the priors below. If A and y are both real,
real=true is implied.
` + describePriors(),
		Example: `  ampctl solve -A data.mat:A -y data.mat:y --prior bernoulli-gaussian:rho=0.1,var=1 --noise 1e-4 -o x.mat
  ampctl solve run.toml --damping 0.5`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				f.configFile = args[0]
				if err := config.Apply(f.configFile, cmd.Flags(), slices.Concat(solveKeys, registryKeys)); err != nil {
					return err
				}
			}
			return f.solve(cmd)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.matrix, "matrix", "A", "", "`FILE` with the M×N matrix A")
	flags.StringVarP(&f.measurements, "measurements", "y", "", "`FILE` with the M measurements y")
	flags.StringVar(&f.prior, "prior", "", "`SPEC` of the prior on each entry of x")
	flags.Float64Var(&f.noise, "noise", 0, "variance `VAR` of the noise in each measurement; 0 if they are exact")
	flags.StringVarP(&f.output, "output", "o", "", "`FILE` for x (.npy), or for x and its variance (.npz, .mat, .csv)")
	flags.StringVar(&f.varianceOut, "variance-out", "", "`FILE` for the variance alone")
	flags.StringVar(&f.truth, "truth", "", "`FILE` with the true x, to report the error")
	flags.BoolVar(&f.transpose, "transpose", false, "A is stored as N×M (it is not conjugated)")
	flags.StringVar(&f.method, "method", "auto", "`NAME`: auto (recommended), amp (the published iteration), real-amp or ep")
	flags.IntVar(&f.options.Iterations, "iterations", framework.DefaultIterations, "run at most `T` iterations")
	flags.Float64Var(&f.options.Tolerance, "tol", framework.DefaultTolerance, "stop at a relative change of `X`; 0 runs every iteration")
	flags.Float64Var(&f.options.Damping, "damping", 0, "share `X` of the previous messages to keep, from 0 (none) to below 1")
	flags.IntVar(&f.options.Threads, "threads", 0, "use at most `N` threads (default: one for each core)")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the summary")
	return cmd
}

func describePriors() string {
	var text strings.Builder
	for _, family := range denoisers.Builtin().Families() {
		fmt.Fprintf(&text, "\n  %s: %s\n", family.Name, family.Summary)
		for _, param := range family.Params {
			fmt.Fprintf(&text, "    %-5s %s", param.Name, param.Summary)
			if param.Default != "" {
				fmt.Fprintf(&text, " (default %s)", param.Default)
			}
			text.WriteString("\n")
		}
	}
	return text.String()
}

func (f *solveFlags) solve(cmd *cobra.Command) error {
	registry, release, err := openRegistry(cmd)
	if err != nil {
		return err
	}
	defer release()
	f.registry = registry
	spec, err := f.check(cmd.Flags())
	if err != nil {
		return err
	}
	status := newProgress(cmd.ErrOrStderr())
	defer status.clear()

	start := time.Now()
	problem, truth, err := f.load(spec, status)
	if err != nil {
		return err
	}
	loadTime := time.Since(start)

	ctx, stop := catchInterrupt(cmd)
	defer stop()
	f.options.RunAll, f.options.Observer = f.options.Tolerance == 0, status.observe
	start = time.Now()
	result, failure := methods[f.method](ctx, problem, f.options)
	if result == nil || result.Status == framework.Canceled {
		return failure
	}
	status.clear()
	report := newSummary(problem, result, truth, seconds{loadTime.Seconds(), time.Since(start).Seconds()})

	if failure == nil {
		files := resultFiles(f.output, f.varianceOut, problem, result)
		if err := atomicfile.Write(files...); err != nil {
			return err
		}
		report.Written = paths(files)
	}
	if err := report.print(cmd, f.json); err != nil || failure == nil {
		return err
	}
	if errors.Is(failure, framework.ErrDiverged) && f.options.Damping < 0.9 {
		failure = fmt.Errorf("%w: try --damping 0.9", failure)
	}
	return untrusted{fmt.Errorf("%w. Nothing was written", failure)}
}

// check finds what it can of bad usage before any array is loaded.
func (f *solveFlags) check(flags *pflag.FlagSet) (denoisers.Spec, error) {
	var missing []string
	for _, need := range []struct {
		given bool
		what  string
	}{
		{f.matrix != "", "the matrix (-A FILE)"},
		{f.measurements != "", "the measurements (-y FILE)"},
		{f.prior != "", "a prior (such as --prior bernoulli-gaussian:rho=0.1,var=1)"},
		{flags.Changed("noise"), "the noise variance (--noise VAR; 0 if y is exact)"},
	} {
		if !need.given {
			missing = append(missing, need.what)
		}
	}
	if f.prior == "" {
		return denoisers.Spec{}, errMissing(missing)
	}
	spec, err := denoisers.ParseSpec(f.prior)
	if err != nil {
		return spec, err
	}
	if _, err := f.registry.Build(spec); err != nil {
		return spec, err
	}
	if f.method, err = choose("method", f.method, slices.Sorted(maps.Keys(methods))...); err != nil {
		return spec, err
	}
	switch {
	case len(missing) > 0:
		return spec, errMissing(missing)
	case f.options.Iterations < 1:
		return spec, fmt.Errorf("iterations must be at least 1, not %d", f.options.Iterations)
	}
	if err := f.options.Validate(); err != nil {
		return spec, err
	}
	return spec, f.checkOutputs()
}

func errMissing(missing []string) error {
	return fmt.Errorf("solve needs %s. See ampctl solve --help", strings.Join(missing, ", "))
}
