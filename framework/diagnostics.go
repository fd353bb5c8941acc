package framework

import (
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// diagnostics are the figures by which a finished run is judged, without the truth.
type diagnostics struct {
	progress progress
	rule     stopping.Rule
	model    *model
	columns  columnCheck

	unmeasured []int
	cols       int

	rows, freedom float64 // measurements, and how many of them are spent on x
	chiSquare     float64 // the mean of |y_a − Z_a|²/(σ²+V_a), which is near 1 if the model is true
	unexplained   float64 // the share of y's power that the other measurements do not predict
	uncertain     float64 // the variances, as a share of the signal's power
	noiseShare    float64 // the noise, as a share of y's power
}

func diagnose(r *run, p progress) diagnostics {
	y, m := r.y, r.model
	d := diagnostics{
		progress: p, rule: r.rule, model: &m, cols: r.x.moments[0].to,
		rows: y.count(), freedom: y.data.rows - p.spare, chiSquare: y.meanChiSquare(p.fit),
		unexplained: (p.leftOut + y.restPower) / y.power(), uncertain: p.Variance / (p.Signal + p.Variance),
	}
	if y.data.nonZero {
		d.noiseShare = y.noise * y.count() / y.power()
	}
	// Real AMP has two unknowns for each column of A; the first stands for both.
	count, _ := slices.BinarySearch(r.x.unmeasured, d.cols)
	d.unmeasured = r.x.unmeasured[:count]
	return d
}

// unsettled lets learning creep on, by a fiftieth of the error bars an iteration.
func (d diagnostics) unsettled() bool {
	return !d.rule.Settled(d.progress.Progress) && !(d.model.learning.active() && d.progress.Drift <= 0.02)
}

// largeResidual allows for chance, which matters when there are few measurements.
func (d diagnostics) largeResidual() bool { return d.chiSquare > 3+7/math.Sqrt(d.rows) }

// undersampled means that x takes up most of the measurements, and is still in doubt.
func (d diagnostics) undersampled() bool { return d.freedom > 0.7*d.rows && d.uncertain > 0.01 }

// noiseAbsorbed is the end of a drift that orthogonal rows allow: the noise has been
// learned as a faint part of every entry of x, and the residual is too small.
func (d diagnostics) noiseAbsorbed() bool {
	return d.model.learning.noise && d.freedom > 0.85*d.rows && d.chiSquare < 0.85 && d.uncertain > 1e-9 && d.model.orthogonalRows()
}

func (d diagnostics) poorPrediction() bool {
	return d.model.learning.active() && d.unexplained > 0.4 && d.noiseShare <= 3
}

// columnCheck is what a probe found of the columns that carry the estimate.
type columnCheck struct {
	matrixcheck.Coherence
	parallel bool // to the nearest
}

// newColumnCheck takes the columns' inverse squared norms, and their length in complex numbers.
func newColumnCheck(c matrixcheck.Coherence, scales []float64, length float64) columnCheck {
	var logScale stats.Mean
	for i := 0; i < len(scales); i += 1 + len(scales)/1024 {
		if scales[i] > 0 {
			logScale.Add(math.Log(scales[i]))
		}
	}
	// The limit is lower if the norms typically differ by over a factor of two, since a
	// strong column can hide its weak neighbour.
	limit := 0.85
	if logScale.Spread() > math.Log(4) {
		limit = 0.6
	}
	chance := math.Sqrt(1 - math.Exp(-(math.Log(float64(len(scales)))+8)/max(length-1, 1)))
	return columnCheck{c, c.Cosine > max(limit, chance)}
}

// dependent is above the 0.4 to 0.85 that independent columns have.
func (c columnCheck) dependent() bool { return c.Spanned > 0.9 }

func (d diagnostics) warnings() (list []Warning) {
	add := func(when bool, code WarningCode, format string, args ...any) {
		if when {
			list = append(list, Warning{code, fmt.Sprintf(format, args...)})
		}
	}
	if len(d.unmeasured) > 0 {
		add(true, WarnUnmeasured,
			"A is zero in %d of its %d columns (first in column %d, counting from 0). Those entries of x are not measured, and keep the prior's mean and variance.",
			len(d.unmeasured), d.cols, d.unmeasured[0])
	}
	settled := !d.unsettled()
	add(!settled, WarnUnsettled, "%s", d.rule.Unsettled(d.progress.Progress, d.progress.iterations))
	add(d.largeResidual(), WarnLargeResidual,
		"The residual has %.3g times the power that the model predicts, so the variances are too small. Check that the noise and the prior are large enough, and in the data's units.",
		d.chiSquare)
	add(d.noiseShare > 3 && d.rows >= 16, WarnNoiseTooHigh,
		"The noise is given %.3g times the power of y itself, so the measurements are all but ignored. It is a variance, in y's units squared; leave it out to have it learned.",
		d.noiseShare)
	add(d.undersampled() && settled, WarnUndersampled,
		"There are too few measurements for this prior: %.0f%% of the signal's power stays unknown. Measure more, or use a prior that says more of x.%s",
		100*d.uncertain, map[bool]string{true: " A y that is mostly noise looks the same, unless the noise variance is given."}[d.model.learning.noise && d.uncertain > 0.2])
	add(d.noiseAbsorbed() && settled, WarnNoiseAbsorbed,
		"The noise could not be told from the faintest part of x, and was taken for part of it. The estimate fits y closely, noise and all, "+
			"and its variances leave that noise out. If you know the noise variance, give it.")
	add(d.poorPrediction() && !d.undersampled() && settled, WarnPoorPrediction,
		"The model predicts a measurement poorly from the others, missing %.0f%% of its power. Either y is that noisy, or there are too few measurements to tell signal from noise, "+
			"and then the variances are too small. Give the noise variance if you know it, or measure more.", 100*min(d.unexplained, 1))
	const ambiguous = "The estimate may put values in the wrong ones of such neighbours, and be far worse than its variances say. " +
		"If the columns are a grid, of angles or delays say, use a coarser one."
	c := d.columns
	add(c.parallel, WarnCoherent, "Columns %d and %d of A (counting from 0) are nearly parallel, with a cosine of %.2f. %s", c.Column, c.Nearest, c.Cosine, ambiguous)
	add(c.dependent() && !c.parallel, WarnCoherent,
		"Column %d of A (counting from 0) is nearly parallel to a combination of a few others, such as column %d. %s", c.Column, c.Nearest, ambiguous)
	return list
}
