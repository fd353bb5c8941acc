package main

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/config"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/experiment/method"
)

type solveFlags struct {
	solve.Settings
	reading readFlags
	json    bool

	priorDir string // of the file in which the prior is named
}

var solveKeys = []config.Key{
	{Name: "A", Flag: "matrix", Path: true},
	{Name: "y", Flag: "measurements", Path: true},
	{Name: "operator", Flag: "operator"},
	{Name: "fourier", Flag: "fourier"},
	{Name: "rows", Flag: "rows", Path: true},
	{Name: "trajectory", Flag: "trajectory", Path: true},
	{Name: "maps", Flag: "maps", Path: true},
	{Name: "centered", Flag: "centered"},
	{Name: "centred", Flag: "centered"},
	{Name: "index_base", Flag: "index-base"},
	{Name: "shape", Flag: "shape"},
	{Name: "windows", Flag: "windows"},
	{Name: "wavelet", Flag: "wavelet"},
	{Name: "oversample", Flag: "oversample"},
	{Name: "standardize", Flag: "standardize"},
	{Name: "holdout", Flag: "holdout"},
	{Name: "truth", Flag: "truth", Path: true},
	{Name: "start", Flag: "start", Path: true},
	{Name: "start_variance", Flag: "start-variance", Path: true},
	{Name: "save", Flag: "save"},
	{Name: "output", Flag: "output", Path: true},
	{Name: "variance_out", Flag: "variance-out", Path: true},
	{Name: "report", Flag: "report", Path: true},
	{Name: "prior", Flag: "prior"},
	{Name: "noise", Flag: "noise"},
	{Name: "likelihood", Flag: "likelihood"},
	{Name: "noise_rows", Flag: "noise-rows", Path: true},
	{Name: "skip_nan", Flag: "skip-nan"},
	{Name: "intercept", Flag: "intercept"},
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

func solveCommand() *cobra.Command { return new(solveFlags).command() }

func (f *solveFlags) command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solve [CONFIG.toml] -A FILE -y FILE",
		Short: "Estimate x, with a variance for each entry, from A and y",
		Long: `Estimate x, with a variance for each entry, from A and y.

The noise, the prior, or any of its parameters, is learned if it is left out.
FILE is path or path:variable, in a format of NumPy, MATLAB, Octave, HDF5, Matrix
Market or BART, or as text. SPEC is name:key=value,…; see ampctl prior list and
ampctl likelihood list. If A and y are both real, real=true is implied.
CONFIG.toml may hold any of the settings; flags win over it.`,
		Example: `  ampctl solve -A data.mat:A -y data.mat:y -o x.mat --report x.html
  ampctl solve --fourier 256x256 --rows mask.npy -y samples.npy -o image.npy
  ampctl solve run.toml --prior bernoulli-gaussian:rho=0.1,var=1 --noise 1e-4`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				if f.ConfigFile = args[0]; !cmd.Flags().Changed("prior") {
					f.priorDir = filepath.Dir(f.ConfigFile)
				}
				if err := config.Apply(f.ConfigFile, cmd.Flags(), slices.Concat(solveKeys, readKeys, registryKeys)); err != nil {
					return err
				}
			}
			return f.solve(cmd)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.Matrix, "matrix", "A", "", "`FILE` with the M×N matrix A")
	flags.StringVarP(&f.Measurements, "measurements", "y", "", "`FILE` with the M measurements y, or with M×K for K problems")
	flags.StringVar(&f.Operator, "operator", "", "instead of -A, `SPEC` of an operator that a --plugin serves")
	f.addFourier(flags)
	flags.Var((*sizeValue)(&f.Shape), "shape", "x is an array of this `SIZE`, as N1xN2 or N1xN2xN3, and the columns of A go through it row by row")
	flags.StringVar(&f.Prior, "prior", "", "`SPEC` of the prior on each entry of x (default: a learned mixture)")
	flags.Float64Var(&f.Noise, "noise", 0, "variance `VAR` of the noise in each measurement; 0 if they are exact (default: learned)")
	flags.StringVar(&f.Likelihood, "likelihood", "", "`SPEC` of how Ax plus noise was measured, such as sign or clipped:level=0.2 (default: as it is)")
	flags.StringVar(&f.NoiseRows, "noise-rows", "", "`FILE` with the noise variance of each row, in place of --noise")
	flags.BoolVar(&f.SkipNaN, "skip-nan", false, "a NaN in y is a missing measurement")
	flags.BoolVar(&f.Intercept, "intercept", false, "estimate a constant that is added to every entry of Ax")
	flags.BoolVar(&f.Standardize, "standardize", false, "put the prior on each entry times its column's norm, so that the columns' units do not matter")
	flags.StringVarP(&f.Output, "output", "o", "", "`FILE` for x (.npy, .mtx, .cfl), or for x and its variance (.npz, .mat, .csv)")
	flags.StringVar(&f.VarianceOut, "variance-out", "", "`FILE` for the variance alone")
	flags.StringArrayVar(&f.Save, "save", nil, "`LIST` of activity and cavity, to add to an .npz or .mat, and history, to add to the JSON")
	flags.StringVar(&f.Start, "start", "", "`FILE` with an earlier result, or with x alone, to go on from")
	flags.StringVar(&f.StartVariance, "start-variance", "", "`FILE` with the variance of --start, if that does not hold it")
	flags.StringVar(&f.Report, "report", "", "`FILE.html` for a page that shows the result")
	flags.StringVar(&f.Truth, "truth", "", "`FILE` with the true x, to report the error")
	flags.Float64Var(&f.Holdout, "holdout", 0, "also solve without this `SHARE` of the measurements, and report the error on those")
	flags.BoolVar(&f.Transpose, "transpose", false, "A is stored as N×M (it is not conjugated)")
	flags.StringVar(&f.Method, "method", method.Auto, "`NAME`: "+strings.Join(method.Names(), ", ")+"; amp is the published iteration")
	flags.StringVar(&f.Precision, "precision", "double", "`NAME`: double, or single to hold a dense A in half the memory and iterate faster")
	flags.IntVar(&f.Options.Iterations, "iterations", framework.DefaultIterations, "run at most `T` iterations")
	flags.Float64Var(&f.Options.Tolerance, "tol", framework.DefaultTolerance, "stop at a relative change of `X`; 0 runs every iteration")
	flags.Float64Var(&f.Options.Damping, "damping", 0, "share `X` of the previous messages to keep, from 0 (none) to below 1")
	flags.IntVar(&f.Options.Threads, "threads", 0, "use at most `N` threads (default: one for each core)")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the summary")
	f.reading.add(flags)
	return cmd
}

// sizeValue is text, but a TOML file may give it as a number.
type sizeValue string

func (s *sizeValue) String() string { return string(*s) }

func (*sizeValue) Type() string { return "size" }

func (s *sizeValue) Set(text string) error {
	*s = sizeValue(text)
	return nil
}

func (f *solveFlags) addFourier(flags *pflag.FlagSet) {
	flags.Var((*sizeValue)(&f.Fourier), "fourier", "instead of -A, rows of the unitary DFT of `SIZE`, as N, N1xN2 or N1xN2xN3")
	flags.StringVar(&f.Rows, "rows", "", "`FILE` with those rows, as row-major indices or as a 0/1 mask")
	flags.StringVar(&f.Trajectory, "trajectory", "", "in place of --rows, `FILE` with M×D frequencies off the grid, in cycles across the field of view")
	flags.StringVar(&f.Maps, "maps", "", "`FILE` with the receiver coils' sensitivities, as SIZE×coils or SIZE×coils×sets; y is then M×coils")
	flags.BoolVar(&f.Conventions.Centered, "centered", false, "the zero frequency is in the middle: the transform is fftshift(DFT(ifftshift(x)))")
	flags.IntVar(&f.Conventions.IndexBase, "index-base", 0, "the indices count from `BASE`: 0, or 1 as in MATLAB")
	f.Windows = "auto"
	flags.Var((*sizeValue)(&f.Windows), "windows", "solve a record in overlapping windows of this `LENGTH`; auto tries some, and off none")
	flags.StringVar(&f.Wavelet, "wavelet", "", "solve for an image's wavelet coefficients: `NAME[:LEVELS]`, with haar or db1 to db10")
	f.Oversample = "auto"
	flags.Var((*sizeValue)(&f.Oversample), "oversample", "solve for lines on a grid `K` times as fine; auto tries one, and off none")
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		if name == "centred" {
			return "centered"
		}
		return pflag.NormalizedName(name)
	})
}

// settle puts in the settings what depends on whether a flag was given.
func (f *solveFlags) settle(flags *pflag.FlagSet) error {
	if text, err := flags.GetString("prior"); err == nil && flags.Changed("prior") && text == "" {
		return errors.New("the prior is empty; give a SPEC, or leave --prior out to have one learned")
	}
	for _, name := range []string{"likelihood", "noise-rows", "start"} {
		if flags.Changed(name) && flags.Lookup(name).Value.String() == "" {
			return errors.New("--" + name + " is empty; give it a value, or leave it out")
		}
	}
	f.Conventions.BaseStated = flags.Changed("index-base")
	f.LearnNoise, f.Options.RunAll = !flags.Changed("noise"), f.Options.Tolerance == 0
	if !flags.Changed("tol") {
		f.Options.Tolerance = 0 // the library's own rule, which suits learning too
	}
	err := f.reading.check()
	f.Text = f.reading.table
	return err
}

func (f *solveFlags) load(cmd *cobra.Command, registry *priorRegistry) (*solve.Job, error) {
	if err := f.settle(cmd.Flags()); err != nil {
		return nil, err
	}
	status := newProgress(cmd.ErrOrStderr())
	defer status.clear()
	f.Registry, f.Loading = registry.Registry, status.show
	f.Command, f.BuildOperator = commandLine(cmd), registry.operator
	f.Likelihoods, f.Parameters = registry.likelihoods, registry.parameters
	f.Parameters.Dir = f.priorDir
	return solve.Load(f.Settings)
}

func (f *solveFlags) solve(cmd *cobra.Command) error {
	registry, err := openRegistry(cmd)
	if err != nil {
		return err
	}
	defer registry.release()
	status := newProgress(cmd.ErrOrStderr())
	f.Options.Observer = status.observe
	job, err := f.load(cmd, registry)
	if err != nil {
		return err
	}

	job.Done, _ = newBar(cmd.ErrOrStderr(), "columns")
	summary, err := job.Run(cmd.Context())
	if status.clear(); err != nil {
		return err
	}
	files := job.Files(summary)
	if err := writeOutputs(cmd, files); err != nil {
		return err
	}
	summary.Written = atomicfile.Paths(files)
	warn(cmd, summary.Warnings...)
	var text string
	if !f.json {
		text = summary.Text()
	}
	return cmp.Or(show(cmd, f.json, summary, text), job.Failure())
}
