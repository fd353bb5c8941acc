package framework

import (
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// Warning is something that the user should know before relying on a result.
type Warning struct {
	Code    WarningCode
	Message string // for the user; its wording may change
}

// WarningCode names a kind of warning, and stays the same in later releases.
type WarningCode string

// The warnings of the estimators.
const (
	WarnImaginaryPart  WarningCode = "imaginary-part"   // A and the prior are real, but y is not
	WarnUnmeasured     WarningCode = "unmeasured"       // some columns of A are zero
	WarnUnsettled      WarningCode = "unsettled"        // the iterations ran out
	WarnLargeResidual  WarningCode = "large-residual"   // the residual is larger than the model allows
	WarnNoiseTooHigh   WarningCode = "noise-too-high"   // the data hold less noise than is given
	WarnUndersampled   WarningCode = "undersampled"     // there are too few measurements for the prior
	WarnNoiseAbsorbed  WarningCode = "noise-absorbed"   // the noise was learned as a part of x
	WarnPoorPrediction WarningCode = "poor-prediction"  // much of y is left unexplained
	WarnCoherent       WarningCode = "coherent-columns" // some columns of A are nearly parallel
	WarnAmbiguous      WarningCode = "ambiguous"        // different starts led to different estimates
	WarnNoErrorBars    WarningCode = "no-error-bars"    // the denoiser is no posterior mean
	WarnKeptMessages   WarningCode = "kept-messages"    // per-edge EP is not quite at a fixed point
	WarnGaps           WarningCode = "gaps"             // parts of the spectrum lie far from any sample
)

// The warnings that the measurements need another model. Each ends with the flag of ampctl that gives it.
const (
	WarnQuantized   WarningCode = "quantized"    // y lies on a grid whose step matters
	WarnClipped     WarningCode = "clipped"      // y piles up at its largest value
	WarnMagnitudes  WarningCode = "magnitudes"   // A is complex, and y real and never negative
	WarnOutliers    WarningCode = "outliers"     // the residual has heavy tails
	WarnUnequalRows WarningCode = "unequal-rows" // a group of rows is noisier than another
	WarnOffset      WarningCode = "offset"       // the residual has a mean
)

const noiseAbsorbed = "The noise could not be told from the faintest part of x, and was taken for part of it. The estimate fits y closely, noise and all, " +
	"and its variances leave that noise out. If you know the noise variance, give it."

// Warn adds to the result's Diagnostics, and to its Warnings.
func (r *Result) Warn(warnings ...Warning) {
	for _, w := range warnings {
		r.Diagnostics, r.Warnings = append(r.Diagnostics, w), append(r.Warnings, w.Message)
	}
}

func (d diagnostics) warnings() (list []Warning) {
	add := func(when bool, code WarningCode, format string, args ...any) {
		if when {
			list = append(list, Warning{code, fmt.Sprintf(format, args...)})
		}
	}
	_, soft := d.model.prior.(denoisers.SoftThreshold)
	add(soft, WarnNoErrorBars, "soft-threshold is no posterior mean, so its variances are not error bars. For those, use a prior such as bernoulli-gaussian.")
	if len(d.unmeasured) > 0 {
		add(true, WarnUnmeasured,
			"A is zero in %d of its %d columns (first in column %d, counting from 0). Those entries of x are not measured, and keep the prior's mean and variance.",
			len(d.unmeasured), d.cols, d.unmeasured[0])
	}
	list = append(list, d.advice...)
	settled := !d.unsettled()
	add(!settled, WarnUnsettled, "%s", stopping.Unsettled(d.progress.Progress, d.progress.iterations))
	add(d.largeResidual(), WarnLargeResidual,
		"The residual has %.3g times the power that the model predicts, so the variances are too small. Check that the noise and the prior are large enough, and in the data's units.",
		d.chiSquare)
	add(d.noiseTooHigh(), WarnNoiseTooHigh,
		"The noise is given as %.3g, but the residual suggests about %.2g, so the estimate is coarser than it need be. "+
			"The noise is a variance, in y's units squared; leave it out to have it learned.", d.noise, d.likelyNoise)
	add(d.undersampled() && settled, WarnUndersampled,
		"There are too few measurements for this prior: %.0f%% of the signal's power stays unknown. Measure more, or use a prior that says more of x.%s",
		100*d.uncertain, map[bool]string{true: " A y that is mostly noise looks the same, unless the noise variance is given."}[d.model.learning.noise && d.uncertain > 0.2])
	add(d.noiseAbsorbed() && settled, WarnNoiseAbsorbed, noiseAbsorbed)
	add(d.poorPrediction() && !d.undersampled() && settled, WarnPoorPrediction,
		"The model predicts a measurement poorly from the others, missing %.0f%% of its power. Either y is that noisy, or there are too few measurements to tell signal from noise, "+
			"and then the variances are too small. Give the noise variance if you know it, or measure more.", 100*min(d.unexplained, 1))
	add(d.unconfirmed, WarnAmbiguous,
		"Each start of the iteration led to another estimate. This is the likeliest of them, but a better one may have been missed, "+
			"and then the variances are too small. Measure more, or give the prior and the noise if you know them.")
	const ambiguous = "The estimate may put values in the wrong ones of such neighbours, and be far worse than its variances say. " +
		"If the columns are a grid, of angles or delays say, use a coarser one; if the rows are frequencies, spread them evenly. The method full-ep allows for such columns, at a higher cost."
	c := d.columns
	add(c.parallel, WarnCoherent, "Columns %d and %d of A (counting from 0) are more nearly parallel than AMP allows for, with a cosine of %.2f. %s", c.Column, c.Nearest, c.Cosine, ambiguous)
	add(c.dependent() && !c.parallel, WarnCoherent,
		"Column %d of A (counting from 0) is nearly parallel to a combination of a few others, such as column %d. %s", c.Column, c.Nearest, ambiguous)
	return list
}
