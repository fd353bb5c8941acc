package framework

import (
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/symptom"
)

// advise looks in y and in the residual for signs that the measurements need another model.
// A problem that names its likelihood, even a Gaussian one, is checked for an offset only.
func advise(r *run, d diagnostics) (list []Warning) {
	m, y, isReal := r.model, r.y, r.model.sigmaScale == 2
	if y.whitened != nil || !y.data.nonZero || m.noiseShare != 1 || y.survey.PhaseBlind {
		return nil
	}
	add := func(code WarningCode, format string, args ...any) {
		list = append(list, Warning{code, fmt.Sprintf(format, args...)})
	}
	rows := r.residuals()
	if miss := d.progress.leftOut + y.restPower; !y.stated && !y.intercept {
		miss /= y.count()
		noise := miss
		if d.largeResidual() { // x has fitted the error, and predicts far worse than it might
			noise = max(y.noise+y.meanNoise, miss/1e3)
		}
		if l, ok := symptom.Quantized(rows.Y, noise, miss, isReal); ok {
			add(WarnQuantized, "y looks quantised, and was taken for exact values with Gaussian noise. If it is, add --likelihood %v", l)
		} else if l, share := symptom.Clipped(rows.Y, miss, isReal); share > 0 {
			add(WarnClipped, "y looks clipped: %.2g%% of its parts lie at its largest value. If it is, add --likelihood %v", 100*share, l)
		} else if !capability.IsReal(m.a) && d.unexplained > 0.1 && symptom.Magnitudes(rows.Y) {
			add(WarnMagnitudes, "A is complex, but y is real and never negative. If it holds magnitudes, add --likelihood magnitude")
		}
	}
	// Where x takes up the measurements, the residual is x's own error, which may have any pattern.
	if len(list) > 0 || d.spent > 0.7*d.rows && !d.largeResidual() && d.unexplained < 0.4 || d.unexplained < 1e-9 {
		return list
	}
	if offset := rows.Offset(isReal); offset != 0 && !y.intercept {
		add(WarnOffset, "The residual has a mean of about %s, as if a constant had been added to y. To have it estimated, add --intercept", symptom.Format(offset))
	}
	if y.stated {
		return list
	}
	const perRow = "give each row its variance with --noise-rows FILE"
	switch tails, groups := rows.Outliers(isReal), rows.Groups(isReal); {
	case groups.Evidence > tails.Evidence && y.meanNoise == 0:
		add(WarnUnequalRows, "The noise is not the same in all rows: it looks like %.2g in %s, and under %.2g in %s (counting from 0). To allow for that, %s",
			groups.Loud.Power, groups.Loud.Rows, groups.Quiet.Power, groups.Quiet.Rows, perRow)
	case tails.Evidence > 0:
		add(WarnOutliers, "The residual has outliers, or rows that are noisier than others. If you know which, %s; if not, add --likelihood %v", perRow, tails.Likelihood)
	}
	return list
}

// residuals lists the rows that are neither zero nor missing. After a rotation, which hides
// every pattern, they are found afresh from x̂, and all weigh alike.
func (r *run) residuals() symptom.Residuals {
	y, g, w, fitted := r.y.observed, r.y.g, r.y.w, r.y.fitted
	if from := r.model.unrotated; from != nil {
		y, fitted, w = from.y, make([]complex128, len(from.y.values)), make([]float64, len(from.y.values))
		from.a.Forward(fitted, w, r.x.mean, slices.Repeat([]float64{1}, len(r.x.mean)))
		g = slices.Clone(y.values)
		for a, power := range w {
			g[a], w[a] = g[a]-fitted[a], math.Ceil(min(power, 1))
		}
	}
	rows := symptom.NewResiduals(len(y.values))
	for a, value := range y.values {
		if w[a] > 0 {
			rows.Add(a, value, g[a], w[a], num.Abs2(value-fitted[a]))
		}
	}
	return rows
}
