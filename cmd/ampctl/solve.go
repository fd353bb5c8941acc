package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/config"
	"github.com/cbamp/cbamp/internal/app/sampling"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/experiment/method"
)

type solveFlags struct {
	configFile                        string
	matrix, rows, measurements, truth string
	output, varianceOut, report       string
	fourier, prior, method, precision string
	noise                             float64
	transpose, json                   bool
	reading                           readFlags
	conventions                       sampling.Conventions
	options                           framework.Options

	// What check makes of them.
	registry   *denoisers.Registry
	spec       denoisers.Spec
	shape      []int // of the Fourier transform
	learnNoise bool
}

var solveKeys = []config.Key{
	{Name: "A", Flag: "matrix", Path: true},
	{Name: "y", Flag: "measurements", Path: true},
	{Name: "fourier", Flag: "fourier"},
	{Name: "rows", Flag: "rows", Path: true},
	{Name: "centered", Flag: "centered"},
	{Name: "centred", Flag: "centered"},
	{Name: "index_base", Flag: "index-base"},
	{Name: "truth", Flag: "truth", Path: true},
	{Name: "output", Flag: "output", Path: true},
	{Name: "variance_out", Flag: "variance-out", Path: true},
	{Name: "report", Flag: "report", Path: true},
	{Name: "prior", Flag: "prior"},
	{Name: "noise", Flag: "noise"},
	{Name: "method", Flag: "method"},
	{Name: "precision", Flag: "precision"},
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
		Use:   "solve [CONFIG.toml] -A FILE -y FILE",
		Short: "Estimate x, with a variance for each entry, from A and y",
		Long: `Estimate x, with a variance for each entry, from A and y.

The noise, the prior, or any of its parameters, is learned if it is left out.
FILE is path or path:variable, in a format of NumPy, MATLAB, Octave, HDF5, Matrix
Market or BART, or as text. SPEC is name:key=value,…; see ampctl prior list. If A
and y are both real, real=true is implied. CONFIG.toml may hold any of the
settings; flags win over it.`,
		Example: `  ampctl solve -A data.mat:A -y data.mat:y -o x.mat --report x.html
  ampctl solve --fourier 256x256 --rows mask.npy -y samples.npy -o image.npy
  ampctl solve run.toml --prior bernoulli-gaussian:rho=0.1,var=1 --noise 1e-4`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				f.configFile = args[0]
				if err := config.Apply(f.configFile, cmd.Flags(), slices.Concat(solveKeys, readKeys, registryKeys)); err != nil {
					return err
				}
			}
			return f.solve(cmd)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.matrix, "matrix", "A", "", "`FILE` with the M×N matrix A")
	flags.StringVarP(&f.measurements, "measurements", "y", "", "`FILE` with the M measurements y, or with M×K for K problems")
	f.addFourier(flags)
	flags.StringVar(&f.prior, "prior", "", "`SPEC` of the prior on each entry of x (default: a learned mixture)")
	flags.Float64Var(&f.noise, "noise", 0, "variance `VAR` of the noise in each measurement; 0 if they are exact (default: learned)")
	flags.StringVarP(&f.output, "output", "o", "", "`FILE` for x (.npy, .mtx, .cfl), or for x and its variance (.npz, .mat, .csv)")
	flags.StringVar(&f.varianceOut, "variance-out", "", "`FILE` for the variance alone")
	flags.StringVar(&f.report, "report", "", "`FILE.html` for a page that shows the result")
	flags.StringVar(&f.truth, "truth", "", "`FILE` with the true x, to report the error")
	flags.BoolVar(&f.transpose, "transpose", false, "A is stored as N×M (it is not conjugated)")
	flags.StringVar(&f.method, "method", method.Auto, "`NAME`: auto, amp (the published iteration), unitary, real-amp or ep")
	flags.StringVar(&f.precision, "precision", "double", "`NAME`: double, or single to hold a dense A in half the memory and iterate faster")
	flags.IntVar(&f.options.Iterations, "iterations", framework.DefaultIterations, "run at most `T` iterations")
	flags.Float64Var(&f.options.Tolerance, "tol", framework.DefaultTolerance, "stop at a relative change of `X`; 0 runs every iteration")
	flags.Float64Var(&f.options.Damping, "damping", 0, "share `X` of the previous messages to keep, from 0 (none) to below 1")
	flags.IntVar(&f.options.Threads, "threads", 0, "use at most `N` threads (default: one for each core)")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the summary")
	f.reading.add(flags)
	return cmd
}

// check finds what it can of bad usage before any array is loaded.
func (f *solveFlags) check(flags *pflag.FlagSet) (err error) {
	if f.prior != "" {
		if f.spec, err = denoisers.ParseSpec(f.prior); err != nil {
			return err
		}
		if _, err := f.registry.Build(f.spec); err != nil {
			return err
		}
	}
	if f.method, err = suggest.Choose("method", f.method, method.Names()...); err != nil {
		return err
	}
	if f.precision, err = suggest.Choose("precision", f.precision, "double", "single"); err != nil {
		return err
	}
	switch {
	case flags.Changed("prior") && f.prior == "":
		return errors.New("the prior is empty; give a SPEC, or leave --prior out to have one learned")
	case f.matrix == "" && f.fourier == "" && f.rows == "" || f.measurements == "":
		return errors.New("solve needs the matrix (-A FILE, or --fourier SIZE --rows FILE) and the measurements (-y FILE). See ampctl solve --help")
	case f.options.Iterations < 1:
		return fmt.Errorf("iterations must be at least 1, not %d", f.options.Iterations)
	}
	if err := f.checkFourier(flags); err != nil {
		return err
	}
	if err := f.options.Validate(); err != nil {
		return err
	}
	f.learnNoise, f.options.RunAll = !flags.Changed("noise"), f.options.Tolerance == 0
	if !flags.Changed("tol") {
		f.options.Tolerance = 0 // the library's own rule, which suits learning too
	}
	return f.checkOutputs()
}

func (f *solveFlags) solve(cmd *cobra.Command) error {
	registry, err := openRegistry(cmd)
	if err != nil {
		return err
	}
	defer registry.release()
	f.registry = registry.Registry
	if err := f.check(cmd.Flags()); err != nil {
		return err
	}
	status := newProgress(cmd.ErrOrStderr())
	defer status.clear()

	start := time.Now()
	job, err := f.load(status)
	if err != nil {
		return err
	}
	loadTime := time.Since(start)

	ctx, stop := catchInterrupt(cmd)
	defer stop()
	start = time.Now()
	if err := f.run(ctx, cmd, job, status); err != nil {
		return err
	}
	status.clear()
	report, failure := job.summary(seconds{loadTime.Seconds(), time.Since(start).Seconds()}), job.failure()

	if job.anySolved() {
		files := job.files(f.output, f.varianceOut)
		if f.report != "" {
			files = append(files, job.page(report).File(f.report))
		}
		if err := writeOutputs(cmd, files); err != nil {
			return err
		}
		report.Written = paths(files)
	} else {
		failure = fmt.Errorf("%w\n%sNothing was written", failure, f.advice(failure))
	}
	if err := report.print(cmd, f.json); err != nil || failure == nil {
		return err
	}
	return untrusted{failure}
}

// run fills in the job's outcomes. Its error is for a run that has none.
func (f *solveFlags) run(ctx context.Context, cmd *cobra.Command, job *job, status *progress) (err error) {
	job.Estimator = estimator(f.method)
	if len(job.Columns) > 1 {
		status.clear()
		var remove func()
		job.Done, remove = newBar(cmd.ErrOrStderr(), "columns")
		defer remove()
		if job.outcomes, err = job.Solve(ctx, f.options); err != nil {
			return err
		}
	} else {
		f.options.Observer = func(it framework.Iteration) {
			status.observe(it)
			job.changes = append(job.changes, it.Change)
		}
		job.Y, job.outcomes = job.Columns[0], make([]framework.Column, 1)
		job.outcomes[0].Result, job.outcomes[0].Err = job.Estimator.Estimate(ctx, job.Problem, f.options)
	}
	if first := job.outcomes[0].Err; errors.Is(first, context.Canceled) || !slices.ContainsFunc(job.outcomes, func(c framework.Column) bool { return c.Result != nil }) {
		return first
	}
	return nil
}

func (f *solveFlags) advice(failure error) string {
	switch {
	case !errors.Is(failure, framework.ErrDiverged):
		return ""
	case f.method == method.Auto:
		return "The remedies of --method auto did not help. "
	}
	return "Try --method auto, which damps or rotates as needed, or --damping 0.9. "
}
