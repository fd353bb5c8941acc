package main

import (
	"context"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// drawCorrelated draws a problem whose neighbouring columns have the correlation r.
func drawCorrelated(trial int, r float64, s instance.Setting) (in instance.Instance, err error) {
	if s.Matrix, err = instance.ParseEnsemble(fmt.Sprint("correlated:r=", r)); err != nil {
		return in, err
	}
	return new(instance.Drawer).Draw(instance.Stream(1, fmt.Sprint("sampler ", trial)), s)
}

func entries(in instance.Instance) []complex128 {
	rows, cols := in.A.Dims()
	all, lister := make([]complex128, rows*cols), linop.Entries(in.A)
	for row := range rows {
		lister.NonZeros(row, func(col int, z complex128) { all[row*cols+col] = z })
	}
	return all
}

// drawFigure plots medians. A curve ends where most of its method's runs diverge.
func drawFigure(ctx context.Context, stem string) error {
	const trials, diverged = 7, 60 // dB
	setting := instance.Setting{Rows: 80, Cols: 200, Prior: denoisers.BernoulliGaussian{Rho: 0.05, Var: 1}, Noise: 5e-4}
	methods := []framework.Estimator{framework.AMP{}, ep.EP{}, framework.FullEP{}, framework.Gibbs{Seed: 1}}
	chart := report.Chart{
		Title: "Distance from the posterior mean", XLabel: "correlation of neighbouring columns", YLabel: "squared distance over the variance, dB", LegendBelow: true,
	}
	for k, name := range []string{"CB-AMP", "per-edge EP", "full EP", "gibbs, another seed"} {
		chart.Series = append(chart.Series, report.Series{Name: name, Colour: k, Style: report.Marks})
	}
	for place, r := range []float64{0, 0.3, 0.5, 0.7, 0.9, 0.97, 0.99, 0.999} {
		distances := make([][]float64, len(methods))
		for trial := range trials {
			in, err := drawCorrelated(trial, r, setting)
			if err != nil {
				return err
			}
			posterior, err := framework.Gibbs{}.Estimate(ctx, in.Problem, framework.Options{Threads: 1, Iterations: 24})
			if err != nil {
				return err
			}
			for k, method := range methods {
				distance := float64(diverged)
				if result, err := method.Estimate(ctx, in.Problem, framework.Options{Threads: 1, Iterations: []int{100, 100, 100, 24}[k]}); err == nil {
					distance = stats.Decibels(instance.MSE(result.Mean, posterior.Mean) / num.Average(posterior.Variance))
				}
				distances[k] = append(distances[k], distance)
			}
		}
		chart.XNames = append(chart.XNames, fmt.Sprint(r))
		for k, d := range distances {
			if median(d) < diverged {
				chart.Series[k].Add(float64(place), median(d))
			}
		}
		fmt.Printf("r = %g: %.1f dB\n", r, num.Map(distances, median))
	}
	for _, s := range chart.Series {
		s.Name, s.Style = "", report.Line
		chart.Series = append(chart.Series, s)
	}
	return atomicfile.WriteContext(ctx, chart.Files(stem)...)
}
