package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/sweeps"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/slurm"
	"github.com/cbamp/cbamp/validation/sweep"
)

type sweepFlags struct {
	dir, shard string
	tasks      int
	json       bool
	options    sweep.Options
	sbatch     []string
}

func init() { commands = append(commands, sweepCommand) }

func sweepCommand() *cobra.Command {
	var f sweepFlags
	cmd := &cobra.Command{
		Use:   "sweep CONFIG.toml -o DIR [-- SBATCH_OPTION…]",
		Short: "Solve random problems over a grid of settings, here or on a cluster",
		Long: `Solve random problems over a grid of settings, here or on a cluster.

Each trial is stored in DIR as it ends, and the same command resumes. DIR then
gets cells.csv, figures and report.html. CONFIG.toml is like this:

  n = 1000
  trials = 20
  methods = ["amp", "real-amp"]
  prior = "bernoulli-gaussian:var=1"
  noise = 0.0
  success_mse = 1e-4

  [grid]    # alpha, noise, n, matrix, likelihood, or any parameter of a SPEC
  alpha = [0.15, 0.2, 0.25]
  rho = [0.1]

Other keys: seed, alpha, matrix, likelihood, true_prior, true_noise,
true_likelihood, iterations, tol, damping, state_evolution, plugins.

The error rates of MIMO detectors, with a new channel for each vector:

  experiment = "detection"
  n = 4
  order = 16

  [grid]    # snr_db, correlation, m, n or order
  snr_db = [10, 14, 18, 22]

Other keys: seed, methods, branches, errors, vectors.`,
		Example: `  ampctl sweep phase.toml -o phase
  ampctl sweep phase.toml -o phase --shard 0/4
  ampctl sweep phase.toml -o phase --slurm 100 -- --time=2:00:00 --partition=short`,
		RunE: func(cmd *cobra.Command, args []string) error {
			path, err := f.check(cmd, args)
			if err != nil {
				return err
			}
			return resumable(f.run(cmd, path), f.dir)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.dir, "output", "o", "", "folder `DIR` for the trials and the results")
	flags.IntVar(&f.options.Threads, "threads", 0, "use at most `N` threads, or with --slurm that many in each task (default: one for each core)")
	flags.StringVar(&f.shard, "shard", "", "do only the share `K/OF`, with K from 0; a last run without this merges the shares")
	flags.IntVar(&f.tasks, "slurm", 0, "run as a Slurm job array of that many `TASKS`, and wait for it; what follows -- goes to sbatch")
	flags.String("profile", "", profileUsage)
	flags.String("signal", "", "`FILE` with examples, of which each trial's x is one")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the summary")
	return cmd
}

func (f *sweepFlags) check(cmd *cobra.Command, args []string) (path string, err error) {
	onSlurm := cmd.Flags().Changed("slurm")
	if dash := cmd.ArgsLenAtDash(); dash > 0 {
		args, f.sbatch = args[:dash], args[dash:]
	}
	switch {
	case len(args) != 1 || f.dir == "":
		return "", fmt.Errorf("sweep needs one CONFIG.toml, and a folder for the results (-o DIR). See %s --help", cmd.CommandPath())
	case f.options.Threads < 0:
		return "", fmt.Errorf("threads must be positive, or 0 for one on each core, not %d", f.options.Threads)
	case len(f.sbatch) > 0 && !onSlurm:
		return "", errors.New("what follows -- goes to sbatch, and so needs --slurm TASKS")
	case onSlurm && cmd.Flags().Changed("shard"):
		return "", errors.New("--slurm gives each task its own shard; leave out --shard")
	case onSlurm && f.tasks < 1:
		return "", fmt.Errorf("--slurm takes the number of tasks, which must be at least 1, not %d", f.tasks)
	case onSlurm:
		return args[0], slurm.Check(f.sbatch)
	case cmd.Flags().Changed("shard"):
		share, all, _ := strings.Cut(f.shard, "/")
		k, errShare := num.ParseCount(share)
		of, errAll := num.ParseCount(all)
		if cmp.Or(errShare, errAll) != nil || k < 0 || k >= of {
			return "", fmt.Errorf("--shard takes K/OF with K from 0 to OF−1, such as 0/3, 1/3 or 2/3, not %q", f.shard)
		}
		f.options.Shard, f.options.Shards = k, of
	}
	return args[0], nil
}

func (f *sweepFlags) run(cmd *cobra.Command, path string) error {
	file, err := sweeps.ReadFile(path, cmd.Flags(), registryKeys)
	if err != nil {
		return err
	}
	registry, err := openRegistry(cmd)
	if err != nil {
		return err
	}
	defer registry.release()
	if file.Fingerprints, err = registry.fingerprints(); err != nil {
		return err
	}
	file.Likelihoods = registry.likelihoods
	registry.parameters.Dir = filepath.Dir(path)
	s, err := file.Sweep(registry.Registry)
	if err == nil && registry.parameters.Fingerprint(file.Fingerprints) { // only now are the arrays known
		s, err = file.Sweep(registry.Registry)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	ctx := cmd.Context()
	bar := func(label string) (func(done, total int), func()) { return newBar(cmd.ErrOrStderr(), label) }
	var elsewhere int
	if f.tasks > 0 {
		cluster := sweeps.Slurm{
			Sweep: s, File: file, Dir: f.dir, Tasks: f.tasks, Threads: f.options.Threads, Sbatch: f.sbatch, Plugins: registry.configs,
			Log: cmd.ErrOrStderr(), NewBar: bar,
		}
		if elsewhere, err = cluster.Finish(ctx); err != nil {
			return err
		}
	}
	var remove func()
	f.options.Progress, remove = bar("trials")
	result, err := s.Run(ctx, f.dir, f.options)
	if remove(); err != nil {
		return err
	}
	if result.Solved += elsewhere; f.options.Shards > 0 {
		return show(cmd, f.json, map[string]any{"solved": result.Solved, "missing": result.Missing}, fmt.Sprintf(
			"shard %d/%d is complete, after %d solves in this run. When all are, run without --shard to merge them.\n", f.options.Shard, f.options.Shards, result.Solved))
	}
	object, text, err := result.Write(ctx, f.dir, commandLine(cmd))
	if err != nil {
		return err
	}
	warn(cmd, result.Warnings()...)
	return show(cmd, f.json, object, text)
}
