package main

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/validation"
)

type validateFlags struct {
	prior, dir string
	json       bool
	suite      validation.Suite
}

// validated is what validate prints and stores. Scripts rely on its JSON keys.
type validated struct {
	Version   int     `json:"version"`
	Prior     string  `json:"prior"`
	Alpha     float64 `json:"alpha"`
	Threshold float64 `json:"threshold"`
	Noise     float64 `json:"noise"`
	N         int     `json:"n"`
	Trials    int     `json:"trials"`
	Seed      uint64  `json:"seed"`
	checksJSON
}

func init() { commands = append(commands, validateCommand) }

func validateCommand() *cobra.Command {
	var f validateFlags
	cmd := &cobra.Command{
		Use:   "validate [--prior SPEC] [-o DIR]",
		Short: "Check that CB-AMP, EP, state evolution and the exact posterior agree",
		Long: `Check that CB-AMP, EP, state evolution and the exact posterior agree.

It solves random problems drawn from the prior, prints each check with its value
and limit, and exits 1 if one fails. A check that the size of the problems or the
number of trials leaves open is inconclusive: it says what to raise, and exits 0.`,
		Example: "  ampctl validate\n  ampctl validate --prior qam:order=4 -o checks",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withPriors(cmd, []string{f.prior}, func(p []namedPrior) error { return f.validate(cmd, p[0].prior) })
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.prior, "prior", solve.DemoPrior.String(), "`SPEC` of the prior")
	flags.StringVarP(&f.dir, "output", "o", "", "folder `DIR` for validate.json, and a chart as validate.svg and validate.png")
	flags.Float64Var(&f.suite.Alpha, "alpha", 0, "measurements for each unknown, `X` (default: well above the prior's threshold)")
	flags.Float64Var(&f.suite.Noise, "noise", 0, "variance `VAR` of the noise, above 0 (default: a thousandth of the prior's)")
	flags.IntVar(&f.suite.N, "n", 0, "number `N` of unknowns (default: about 1000)")
	flags.IntVar(&f.suite.Trials, "trials", 48, "`NUMBER` of trials; more give tighter limits")
	flags.Uint64Var(&f.suite.Seed, "seed", 1, "seed of the random draws")
	flags.IntVar(&f.suite.Threads, "threads", 0, "use at most `N` threads (default: one for each core)")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the table")
	return cmd
}

func (f *validateFlags) validate(cmd *cobra.Command, prior denoisers.Prior) error {
	for _, name := range []string{"alpha", "noise", "n", "trials"} {
		if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "0" {
			return fmt.Errorf("--%s must be above 0", name)
		}
	}
	if f.dir != "" {
		if err := prepareFolder(f.dir, "validate.json", "validate.svg", "validate.png"); err != nil {
			return err
		}
	}
	f.suite.Prior = prior
	var remove func()
	f.suite.Progress, remove = newBar(cmd.ErrOrStderr(), "trials")
	r, err := f.suite.Run(cmd.Context())
	if remove(); err != nil {
		return err
	}

	table := checkTable(r.Checks)
	v := validated{1, f.prior, r.Alpha, r.Threshold, r.Noise, r.N, r.Trials, f.suite.Seed, table.json()}
	if f.dir != "" {
		stem := filepath.Join(f.dir, "validate")
		record := atomicfile.File{Path: stem + ".json", Write: func(w io.Writer) error { return printJSON(w, v) }}
		if err := atomicfile.WriteContext(cmd.Context(), append(curveChart(r).Files(stem), record)...); err != nil {
			return err
		}
	}
	if f.json {
		err = printJSON(cmd.OutOrStdout(), v)
	} else {
		fmt.Fprintf(cmd.OutOrStdout(), "%s, α = %g (its threshold is %.3g), noise %g, N = %d, %d trials\n\n", v.Prior, v.Alpha, v.Threshold, v.Noise, v.N, v.Trials)
		err = table.print(cmd.OutOrStdout())
	}
	if err == nil && !v.Passed {
		return fmt.Errorf("%w. To see whether the prior's own formulas are at fault, run ampctl prior check", table.err())
	}
	return err
}

func curveChart(r *validation.Report) report.Chart {
	chart := report.Chart{Title: fmt.Sprintf("N = %d, α = %g, noise %g; %d trials", r.N, r.Alpha, r.Noise, r.Trials), XLabel: "iteration", YLabel: "MSE, dB"}
	chart.Title += "; " + checkTable(r.Checks).verdict()
	for k, curve := range r.Curves {
		series := report.Series{Name: curve.Name, X: num.Counting(len(curve.MSE)), Y: num.Map(curve.MSE, stats.Decibels), Style: report.Marks, Colour: k}
		if k == len(r.Curves)-1 {
			series.Style, series.Colour = report.Line, report.Grey
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}
