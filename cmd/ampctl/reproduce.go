package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/figures"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/experiment/reproduce"
)

type reproduceFlags struct {
	dir         string
	quick, json bool
	options     reproduce.Options
}

func init() { commands = append(commands, reproduceCommand) }

func reproduceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "reproduce mse|phase -o DIR",
		Short:   "Redraw the two figures of the paper that derives CB-AMP",
		Example: "  ampctl reproduce mse -o figures\n  ampctl reproduce phase -o figures --quick",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return errors.New("say which figure: ampctl reproduce mse, or ampctl reproduce phase")
		},
	}
	cmd.AddCommand(mseCommand(), phaseCommand())
	return cmd
}

// experiment completes a subcommand. Sizes that are not given come from full, or from quick with --quick.
func experiment(cmd *cobra.Command, full, quick reproduce.Options, run func(*cobra.Command, reproduce.Options) (figures.Figure, error)) *cobra.Command {
	var f reproduceFlags
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.dir, "output", "o", "", fmt.Sprintf("folder `DIR` for %s.csv, %[1]s.svg, %[1]s.png and the finished trials", cmd.Name()))
	flags.BoolVar(&f.quick, "quick", false, fmt.Sprintf("use N = %d and %d trials", quick.N, quick.Trials))
	flags.IntVar(&f.options.N, "n", full.N, "number `N` of unknowns")
	flags.IntVar(&f.options.Trials, "trials", full.Trials, "`NUMBER` of trials for each point")
	flags.IntVar(&f.options.Iterations, "iterations", full.Iterations, "run at most `T` iterations")
	flags.Uint64Var(&f.options.Seed, "seed", 1, "seed of the random draws")
	flags.IntVar(&f.options.Threads, "threads", 0, "use at most `N` threads (default: one for each core)")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the table")
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if f.dir == "" {
			return fmt.Errorf("say where the figure goes, with -o DIR. See %s --help", cmd.CommandPath())
		}
		if f.quick && !flags.Changed("n") {
			f.options.N = quick.N
		}
		if f.quick && !flags.Changed("trials") {
			f.options.Trials = quick.Trials
		}
		if err := atomicfile.PrepareFolder(f.dir, cmd.Name()+".csv", cmd.Name()+".svg", cmd.Name()+".png"); err != nil {
			return err
		}
		var remove func()
		f.options.Progress, remove = newBar(cmd.ErrOrStderr(), "trials")
		f.options.Dir = filepath.Join(f.dir, "reproduce-trials")
		f.options.Warn = func(warning string) { warn(cmd, warning) }
		fig, err := run(cmd, f.options)
		if remove(); err != nil {
			return resumable(err, f.options.Dir)
		}
		object, text, err := fig.Write(cmd.Context(), filepath.Join(f.dir, cmd.Name()))
		if err != nil {
			return err
		}
		return show(cmd, f.json, object, text)
	}
	return cmd
}

func mseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mse -o DIR",
		Short: "MSE against iteration for CB-AMP and real AMP, with their predictions",
		Long: `MSE against iteration for CB-AMP and real AMP, with their predictions.

There are half as many measurements as unknowns, and x is drawn from
bernoulli-gaussian:rho=0.1,var=1. The paper gives no noise level; the default is ours.`,
		Example: "  ampctl reproduce mse -o figures",
	}
	noise := cmd.Flags().Float64("noise", 1e-4, "variance `VAR` of the noise")
	full, quick := reproduce.Options{N: 1000, Trials: 1000, Iterations: 20}, reproduce.Options{N: 500, Trials: 200}
	return experiment(cmd, full, quick, func(cmd *cobra.Command, o reproduce.Options) (figures.Figure, error) {
		return figures.MSE(cmd.Context(), o, *noise)
	})
}

func phaseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "phase -o DIR",
		Short: "The measurement rate at which half of all noiseless recoveries succeed",
		Long: `The measurement rate at which half of all noiseless recoveries succeed.

A trial succeeds if its MSE falls under 1e-4. The full figure takes about ten
minutes of processor time. If it is interrupted, the same command resumes.`,
		Example: "  ampctl reproduce phase -o figures --quick\n  ampctl reproduce phase -o larger --rho 0.9 --n 2000",
	}
	rhos := cmd.Flags().Float64Slice("rho", []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}, "`LIST` of fractions of non-zero entries")
	cmd.Flags().Lookup("rho").DefValue = "0.1,0.2,…,0.9"
	full, quick := reproduce.Options{N: 1000, Trials: 120, Iterations: 500}, reproduce.Options{N: 250, Trials: 80}
	return experiment(cmd, full, quick, func(cmd *cobra.Command, o reproduce.Options) (figures.Figure, error) {
		return figures.Phase(cmd.Context(), o, *rhos)
	})
}
