package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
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
func experiment(cmd *cobra.Command, full, quick reproduce.Options, run func(*cobra.Command, reproduce.Options) (figure, error)) *cobra.Command {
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
		if err := prepareFolder(f.dir, cmd.Name()+".csv", cmd.Name()+".svg", cmd.Name()+".png"); err != nil {
			return err
		}
		var remove func()
		f.options.Progress, remove = newBar(cmd.ErrOrStderr(), "trials")
		f.options.Dir = filepath.Join(f.dir, "reproduce-trials")
		f.options.Warn = func(warning string) { fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning) }
		fig, err := run(cmd, f.options)
		if remove(); err != nil {
			return resumable(err, f.options.Dir)
		}
		return fig.deliver(cmd, filepath.Join(f.dir, cmd.Name()), f.json)
	}
	return cmd
}

// resumable tells a user who pressed Ctrl-C how to go on.
func resumable(err error, dir string) error {
	if errors.Is(err, context.Canceled) && exit.Status(err) != exit.StatusInterrupted {
		return exit.Interrupted(fmt.Errorf("interrupted. The finished trials are kept in %s; run the same command again to resume", dir))
	}
	return err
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
	return experiment(cmd, full, quick, func(cmd *cobra.Command, o reproduce.Options) (figure, error) {
		descents, err := reproduce.MSE(cmd.Context(), o, *noise)
		if err != nil {
			return figure{}, err
		}
		fig := figure{
			x: report.Column{Name: "iteration", Values: num.Counting(o.Iterations)}, shown: stats.Decibels,
			chart:  report.Chart{Title: fmt.Sprintf("N = %d, α = 0.5, ρ = 0.1, noise %g; %d trials", o.N, *noise, o.Trials), XLabel: "iteration", YLabel: "MSE, dB"},
			remark: fmt.Sprintf("MSE in dB, averaged in dB over %d trials at N = %d. The noise variance is %g; the paper gives no noise level.", o.Trials, o.N, *noise),
		}
		for m, d := range descents {
			fig.measured[m], fig.predicted[m] = d.Measured, d.Predicted
		}
		return fig, nil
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
	return experiment(cmd, full, quick, func(cmd *cobra.Command, o reproduce.Options) (figure, error) {
		*rhos = slices.Compact(slices.Sorted(slices.Values(*rhos)))
		boundaries, err := reproduce.Phase(cmd.Context(), o, *rhos)
		if err != nil {
			return figure{}, err
		}
		fig := figure{
			x: report.Column{Name: "rho", Values: *rhos}, shown: func(alpha float64) float64 { return alpha },
			chart: report.Chart{
				Title:  fmt.Sprintf("Noiseless recovery in half the trials; N = %d, %d trials a point", o.N, o.Trials),
				XLabel: "ρ, the share of entries that are not zero", YLabel: "α, measurements for each unknown", LegendLeft: true,
				Series: []report.Series{{Name: "α = ρ, the limit of any method", X: []float64{0, 1}, Y: []float64{0, 1}, Style: report.Dashes, Colour: report.Grey}},
			},
			remark: fmt.Sprintf("The α at which half the noiseless trials reach an MSE under %g within %d iterations, at N = %d.", reproduce.SuccessMSE, o.Iterations, o.N),
		}
		for m, b := range boundaries {
			fig.measured[m], fig.predicted[m] = b.Measured, b.Predicted
		}
		return fig, nil
	})
}
