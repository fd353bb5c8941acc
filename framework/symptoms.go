package framework

import (
	"fmt"

	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/symptom"
	"github.com/cbamp/cbamp/likelihood"
)

// exactUnexplained is the share of y's power below which the errors of prediction are those of rounding.
const exactUnexplained = 1e-9

func offsetWarning(sign string, offset complex128) Warning {
	return warnf(WarnOffset, "%s of about %s, as if a constant had been added to y. To have it estimated, %v", sign, symptom.Format(offset), Advice{Setting: "intercept"})
}

// symptoms looks in y and in the residual for signs that the measurements need another model.
// A problem that names its likelihood, even a Gaussian one, is checked for an offset only.
func symptoms(r *loop.Run, d *check.Diagnostics) (list []Warning) {
	m, y := r.Model, r.Y
	if y.Whitened || !y.Data.NonZero || m.NoiseShare != 1 || y.Survey.PhaseBlind {
		return nil
	}
	add := func(code WarningCode, format string, args ...any) { list = append(list, warnf(code, format, args...)) }
	use := func(l likelihood.Likelihood) Advice { return Advice{"likelihood", fmt.Sprint(l)} }
	rows := check.Residuals(r)
	if miss := d.Progress.LeftOut + y.RestPower; !y.Stated && !y.Intercept {
		miss /= y.Count()
		noise := miss
		if d.LargeResidual() { // x has fitted the error, and predicts far worse than it might
			noise = max(y.Noise+y.MeanNoise, miss/1e3)
		}
		if l, ok := symptom.Quantized(rows.Y, noise, miss, m.Real); ok {
			add(WarnQuantized, "y looks quantised, and was taken for exact values with Gaussian noise. If it is, %v", use(l))
		} else if l, share := symptom.Clipped(rows.Y, miss, m.Real); share > 0 {
			add(WarnClipped, "y looks clipped: %.2g%% of its parts lie at its largest value. If it is, %v", 100*share, use(l))
		} else if !capability.IsReal(m.A) && d.Unexplained > 0.1 && symptom.Magnitudes(rows.Y) {
			add(WarnMagnitudes, "A is complex, but y is real and never negative. If it holds magnitudes, %v", use(likelihood.Magnitude{}))
		}
	}
	// Where x takes up the measurements, the residual is x's own error, which may have any pattern.
	if len(list) > 0 || d.Spent > 0.7*d.Rows && !d.LargeResidual() && d.Unexplained < 0.4 || d.Unexplained < exactUnexplained {
		return list
	}
	if offset := rows.Offset(m.Real); offset != 0 && !y.Intercept {
		list = append(list, offsetWarning("The residual has a mean", offset))
	}
	if y.Stated {
		return list
	}
	switch tails, groups := rows.Outliers(m.Real), rows.Groups(m.Real); {
	case groups.Evidence > tails.Evidence && y.MeanNoise == 0:
		add(WarnUnequalRows, "The noise is not the same in all rows: it looks like %.2g in %s, and under %.2g in %s (counting from 0). To give each row its variance, %v",
			groups.Loud.Power, groups.Loud.Rows, groups.Quiet.Power, groups.Quiet.Rows, Advice{"noise-rows", "FILE"})
	case tails.Evidence > 0:
		add(WarnOutliers, "The residual has outliers, or rows that are noisier than others. If you know which, give each row its noise variance; if not, %v", use(tails.Likelihood))
	}
	return list
}
