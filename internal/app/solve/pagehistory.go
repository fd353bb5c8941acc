package solve

import (
	"context"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// mostPredicted is the number of iterations that a report predicts.
const mostPredicted = 200

// predictable reports a job with the truth, for whose report state evolution has something to say.
func (j *Job) predictable() bool {
	r, s := j.merged, j.settings
	return s.Report != "" && len(r.History) > 0 && j.truth != nil && r.Err == nil && len(j.Columns) == 1 && s.shape == nil && s.Start == "" &&
		j.RowNoise == nil && !j.Intercept && len(model.Problem(j.Problem).MissingRows()) == 0 && !r.UpToPhase && !r.UpToScale &&
		(capability.IsReal(j.A) || !capability.IsReal(r.Prior)) && slices.Contains([]string{"amp", "ep", "unitary", "vamp", "full-ep"}, r.Method)
}

// predict runs state evolution on the true x, with the prior and the noise as finally used. The report does without it if that fails.
func (j *Job) predict(ctx context.Context) error {
	if !j.predictable() {
		return nil
	}
	r := j.merged
	rows, cols := j.A.Dims()
	m := stateevo.Model{
		Prior: r.Prior, Noise: r.Noise, Likelihood: r.Likelihood, Alpha: float64(rows) / float64(cols),
		Signal: &stateevo.Signal{Layout: denoisers.Layout{Shape: j.Shape}, Examples: [][]complex128{j.truth}},
	}
	powers, err := matrix.New(ctx, j.A, j.settings.Options.Threads).RowNorms()
	if j.predicted.Name = "state evolution"; r.Method == "amp" || r.Method == "ep" || r.Likelihood != nil {
		m.GammaN = num.Average(powers)
	} else if j.predicted.Name += " of VAMP"; err == nil {
		m.Spectrum, err = stateevo.SpectrumOf(ctx, j.A)
	}
	if err == nil {
		states, _ := stateevo.Predict(ctx, m, min(len(r.History), mostPredicted))
		j.predicted.X, j.predicted.Y = num.Counting(len(states)), num.Map(states, func(s stateevo.State) float64 { return stats.Decibels(s.MSE) })
	}
	return ctx.Err()
}

func (j *Job) historySection() report.Section {
	history, power := j.merged.History, num.Power(j.truth)
	series := func(name string, style report.Style, colour int, of func(framework.Step) float64) report.Series {
		return report.Series{Name: name, Style: style, Colour: colour, X: num.Counting(len(history)), Y: num.Map(history, func(s framework.Step) float64 { return level(of(s), power) })}
	}
	predicted := j.predicted
	predicted.Colour, predicted.Loose = report.Grey, true
	section := report.Section{Title: "Error in each iteration", Figures: []report.Figure{report.Chart{
		XLabel: "iteration", YLabel: "MSE, dB", LegendBelow: true, Series: []report.Series{
			series("error", report.Marks, 0, func(s framework.Step) float64 { return s.MSE }),
			series("mean variance", report.Dashes, 1, func(s framework.Step) float64 { return s.Variance }), predicted,
		},
	}}}
	if predicted.Y != nil {
		section.Text = "The prediction is for the true x and a large random A, with the prior and the noise as finally used. --method amp follows it step by step " +
			"if both are given. Learning, damping and the other methods take paths of their own to its end."
	}
	return section
}
