package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/config"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

const (
	demoNoise        = 1e-4
	demoSettings     = "solve.toml"
	demoMatrix       = "A.npy"
	demoMeasurements = "y.npy"
	demoTruth        = "x.npy"
	demoEstimate     = "estimate.npz"
)

var demoPrior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

type demoFlags struct {
	dir  string
	n    int
	seed uint64
	json bool
}

func init() { commands = append(commands, demoCommand) }

func demoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo [-o DIR]",
		Short: "Draw a random problem, solve it and print the error of each iteration",
		Long: `Draw a random problem, solve it and print the error of each iteration.

A is complex Gaussian with half as many rows as columns, a tenth of the entries
of x are not zero, and the noise variance is 1e-4. Beside each error stands what
state evolution predicts for a very large problem.`,
		Example: "  ampctl demo -o first\n  ampctl solve first/" + demoSettings,
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.demo(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.dir, "output", "o", "", "folder `DIR` for the problem, the estimate and a TOML file that solves it again")
	flags.IntVar(&f.n, "n", 1000, "number `N` of unknowns")
	flags.Uint64Var(&f.seed, "seed", 1, "seed of the random draw")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead")
	return cmd
}

func (f *demoFlags) demo(cmd *cobra.Command) error {
	if f.n < 2 {
		return fmt.Errorf("--n must be at least 2, not %d", f.n)
	}
	if err := f.checkFolder(); err != nil {
		return err
	}
	start := time.Now()
	drawn, err := instance.Draw(rand.New(rand.NewPCG(f.seed, 0)), f.n/2, f.n, demoPrior, demoNoise)
	if err != nil {
		return err
	}
	drawTime := time.Since(start)

	ctx, release := catchInterrupt(cmd)
	defer release()
	var history []float64
	start = time.Now()
	result, err := framework.AMP{}.Estimate(ctx, drawn.Problem, framework.Options{
		Observer: func(it framework.Iteration) { history = append(history, instance.MSE(it.Mean, drawn.X)) },
	})
	if result == nil {
		return err
	} else if err != nil {
		return untrusted{err}
	}
	done := &job{Batch: framework.Batch{Problem: drawn.Problem}, shape: []int{f.n}, truth: drawn.X, outcomes: []framework.Column{{Result: result}}}
	report := done.summary(seconds{drawTime.Seconds(), time.Since(start).Seconds()})
	states, err := stateevo.Predict(ctx, stateevo.Model{Prior: demoPrior, Alpha: float64(f.n/2) / float64(f.n), Noise: demoNoise}, len(history))
	if err != nil {
		return err
	}
	report.History, report.Predicted = history, mapped(states, func(s stateevo.State) float64 { return s.MSE })

	if f.dir != "" {
		files := append(f.files(drawn), done.files(f.path(demoEstimate), "")...)
		if err := os.MkdirAll(f.dir, 0o777); err != nil {
			return err
		}
		if err := atomicfile.Write(files...); err != nil {
			return err
		}
		report.Written = paths(files)
	}
	return report.print(cmd, f.json)
}

// checkFolder lets a demo replace another demo, but not a user's own A.npy.
func (f *demoFlags) checkFolder() error {
	if f.dir == "" {
		return nil
	}
	if text, err := os.ReadFile(f.path(demoSettings)); err == nil && string(text) == demoTOML() {
		return nil
	}
	for _, name := range []string{demoMatrix, demoMeasurements, demoTruth, demoEstimate, demoSettings} {
		if _, err := os.Lstat(f.path(name)); err == nil {
			return fmt.Errorf("the demo would replace %s, which may be your own work; choose another folder", f.path(name))
		}
	}
	return nil
}

func (f *demoFlags) path(name string) string { return filepath.Join(f.dir, name) }

func demoTOML() string {
	return fmt.Sprintf(`# Written by ampctl demo. To solve it again: ampctl solve %s
version = %d
A = %q
y = %q
truth = %q
output = %q
prior = %q
noise = %g
method = "amp"
`, demoSettings, config.Version, demoMatrix, demoMeasurements, demoTruth, demoEstimate, demoPrior, demoNoise)
}

func (f *demoFlags) files(drawn instance.Instance) []atomicfile.File {
	rows, cols := drawn.A.Dims()
	return slices.Concat(
		arrayio.Files(f.path(demoMatrix), arrayio.Named{Name: "A", Array: arrayio.FromComplex(drawn.Entries, rows, cols)}),
		arrayio.Files(f.path(demoMeasurements), arrayio.Named{Name: "y", Array: arrayio.FromComplex(drawn.Y, rows)}),
		arrayio.Files(f.path(demoTruth), arrayio.Named{Name: "x", Array: arrayio.FromComplex(drawn.X, cols)}),
		[]atomicfile.File{{Path: f.path(demoSettings), Write: func(w io.Writer) error {
			_, err := io.WriteString(w, demoTOML())
			return err
		}}},
	)
}
