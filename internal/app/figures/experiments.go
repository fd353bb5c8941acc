package figures

import (
	"context"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/reproduce"
)

// MSE measures the error against the iteration.
func MSE(ctx context.Context, o reproduce.Options, noise float64) (Figure, error) {
	descents, err := reproduce.MSE(ctx, o, noise)
	if err != nil {
		return Figure{}, err
	}
	fig := Figure{
		x: report.Column{Name: "iteration", Values: num.Counting(o.Iterations)}, shown: stats.Decibels,
		chart:  report.Chart{Title: fmt.Sprintf("N = %d, α = 0.5, ρ = 0.1, noise %g; %d trials", o.N, noise, o.Trials), XLabel: "iteration", YLabel: "MSE, dB"},
		remark: fmt.Sprintf("MSE in dB, averaged in dB over %d trials at N = %d. The noise variance is %g; the paper gives no noise level.", o.Trials, o.N, noise),
	}
	for m, d := range descents {
		fig.measured[m], fig.predicted[m] = d.Measured, d.Predicted
	}
	return fig, nil
}

// Phase measures the boundary of noiseless recovery at each share of non-zero entries.
func Phase(ctx context.Context, o reproduce.Options, rhos []float64) (Figure, error) {
	rhos = slices.Compact(slices.Sorted(slices.Values(rhos)))
	boundaries, err := reproduce.Phase(ctx, o, rhos)
	if err != nil {
		return Figure{}, err
	}
	fig := Figure{
		x: report.Column{Name: "rho", Values: rhos}, shown: func(alpha float64) float64 { return alpha },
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
}
