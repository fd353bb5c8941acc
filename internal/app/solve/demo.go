package solve

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/config"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/num"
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

// DemoPrior is what a demo draws x from.
var DemoPrior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

// Demo is a random problem of N unknowns.
type Demo struct {
	Dir  string // for its files, if it is not empty
	N    int
	Seed uint64
}

// Run draws the problem, solves it and writes its files.
func (d Demo) Run(ctx context.Context) (*Summary, error) {
	if d.N < 2 {
		return nil, fmt.Errorf("--n must be at least 2, not %d", d.N)
	}
	if err := d.checkFolder(); err != nil {
		return nil, err
	}
	start := time.Now()
	drawn, err := instance.Draw(rand.New(rand.NewPCG(d.Seed, 0)), d.N/2, d.N, DemoPrior, demoNoise)
	if err != nil {
		return nil, err
	}
	drawTime := time.Since(start)

	var history []float64
	start = time.Now()
	result, err := framework.AMP{}.Estimate(ctx, drawn.Problem, framework.Options{
		Observer: func(it framework.Iteration) { history = append(history, instance.MSE(it.Mean, drawn.X)) },
	})
	if result == nil {
		return nil, err
	} else if err != nil {
		return nil, exit.Untrusted(err)
	}
	outcome := framework.Column{Result: result}
	done := &Job{Batch: framework.Batch{Problem: drawn.Problem}, shape: []int{d.N}, truth: drawn.X, outcomes: []framework.Column{outcome}, merged: outcome}
	done.seconds = seconds{drawTime.Seconds(), time.Since(start).Seconds()}
	summary := done.summary()
	states, err := stateevo.Predict(ctx, stateevo.Model{Prior: DemoPrior, Alpha: float64(d.N/2) / float64(d.N), Noise: demoNoise}, len(history))
	if err != nil {
		return nil, err
	}
	summary.History, summary.Predicted = history, num.Map(states, func(s stateevo.State) float64 { return s.MSE })

	if d.Dir != "" {
		files := append(d.files(drawn), done.arrays(d.path(demoEstimate), "")...)
		if err := os.MkdirAll(d.Dir, 0o777); err != nil {
			return nil, err
		}
		if err := atomicfile.WriteContext(ctx, files...); err != nil {
			return nil, err
		}
		summary.Written = atomicfile.Paths(files)
	}
	return summary, nil
}

// checkFolder lets a demo replace another demo, but not a user's own A.npy.
func (d Demo) checkFolder() error {
	if d.Dir == "" {
		return nil
	}
	if text, err := os.ReadFile(d.path(demoSettings)); err == nil && string(text) == demoTOML() {
		return nil
	}
	for _, name := range []string{demoMatrix, demoMeasurements, demoTruth, demoEstimate, demoSettings} {
		if _, err := os.Lstat(d.path(name)); err == nil {
			return fmt.Errorf("the demo would replace %s, which may be your own work; choose another folder", d.path(name))
		}
	}
	return nil
}

func (d Demo) path(name string) string { return filepath.Join(d.Dir, name) }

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
`, demoSettings, config.Version, demoMatrix, demoMeasurements, demoTruth, demoEstimate, DemoPrior, demoNoise)
}

func (d Demo) files(drawn instance.Instance) []atomicfile.File {
	rows, cols := drawn.A.Dims()
	return slices.Concat(
		arrayio.Files(d.path(demoMatrix), arrayio.Named{Name: "A", Array: arrayio.FromComplex(drawn.Entries, rows, cols)}),
		arrayio.Files(d.path(demoMeasurements), arrayio.Named{Name: "y", Array: arrayio.FromComplex(drawn.Y, rows)}),
		arrayio.Files(d.path(demoTruth), arrayio.Named{Name: "x", Array: arrayio.FromComplex(drawn.X, cols)}),
		[]atomicfile.File{atomicfile.Text(d.path(demoSettings), demoTOML())},
	)
}
