package framework

import (
	"fmt"
	"strings"

	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// Warning is something that the user should know before relying on a result.
type Warning struct {
	Code    WarningCode
	Message string // for the user; its wording may change
	Advice  Advice // what to change, if one setting would help; the Message then includes its String
}

// Advice is a setting with which to solve again. Each front end words it in its own terms.
type Advice struct {
	Setting string // such as "likelihood"; it is the name of a flag of ampctl solve
	Value   string // such as a SPEC; empty for a switch
}

// String words the advice for no front end in particular.
func (a Advice) String() string {
	if a.Value == "" {
		return "turn on the setting " + a.Setting
	}
	return "set the " + a.Setting + " to " + a.Value
}

// Worded returns the message, with its advice in the words that are given.
func (w Warning) Worded(words func(Advice) string) string {
	if w.Advice == (Advice{}) {
		return w.Message
	}
	return strings.Replace(w.Message, w.Advice.String(), words(w.Advice), 1)
}

// WarningCode names a kind of warning, and stays the same in later releases.
type WarningCode string

// The warnings of the estimators.
const (
	WarnImaginaryPart  WarningCode = "imaginary-part"   // A and the prior are real, but y is not
	WarnUnmeasured     WarningCode = "unmeasured"       // some columns of A are zero, or constant beside an intercept
	WarnUnsettled      WarningCode = "unsettled"        // the iterations ran out
	WarnLargeResidual  WarningCode = "large-residual"   // the residual is larger than the model allows
	WarnNoiseTooHigh   WarningCode = "noise-too-high"   // the data hold less noise than is given
	WarnUndersampled   WarningCode = "undersampled"     // there are too few measurements for the prior
	WarnNoiseAbsorbed  WarningCode = "noise-absorbed"   // the noise was learned as a part of x
	WarnPoorPrediction WarningCode = "poor-prediction"  // much of y is left unexplained
	WarnCoherent       WarningCode = "coherent-columns" // some columns of A are nearly parallel
	WarnAmbiguous      WarningCode = "ambiguous"        // other estimates are about as likely
	WarnNoErrorBars    WarningCode = "no-error-bars"    // the denoiser is no posterior mean
	WarnKeptMessages   WarningCode = "kept-messages"    // per-edge EP is not quite at a fixed point
	WarnGaps           WarningCode = "gaps"             // parts of the spectrum lie far from any sample
	WarnPriorMisfit    WarningCode = "prior-misfit"     // the prior fits y far worse than least squares
	WarnLinearEstimate WarningCode = "linear-estimate"  // Auto has set the prior aside
)

// The warnings that the measurements need another model. Their Advice gives it.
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

// warnf returns a warning. An Advice among the arguments becomes its own.
func warnf(code WarningCode, format string, args ...any) Warning {
	w := Warning{Code: code, Message: fmt.Sprintf(format, args...)}
	for _, arg := range args {
		if advice, ok := arg.(Advice); ok {
			w.Advice = advice
		}
	}
	return w
}

func misfitWarning(figures string) Warning {
	return warnf(WarnPriorMisfit, "The prior fits y far worse than least squares does%s. Check the prior, and the scale of A and y, or leave the prior out.", figures)
}

func linearWarning(why string) Warning {
	return warnf(WarnLinearEstimate, "This is a linear estimate, which does without the prior and is not sparse. The best estimate under the prior was set aside, as %s.", why)
}

func (a attempt) unsettledWarning() Warning {
	return warnf(WarnUnsettled, "%s", stopping.Unsettled(a.Progress.Progress, a.Progress.Iterations))
}

// warnings words what the checks found of a finished run.
func (a attempt) warnings() (list []Warning) {
	add := func(when bool, code WarningCode, format string, args ...any) {
		if when {
			list = append(list, warnf(code, format, args...))
		}
	}
	add(capability.IsHeuristic(a.result.Prior) && !capability.IsMeanOnly(a.result.Prior), WarnNoErrorBars,
		"This denoiser is no posterior mean, so its variances are not error bars. For those, %v, or another such.", Advice{"prior", "bernoulli-gaussian"})
	if len(a.Unmeasured) > 0 {
		add(true, WarnUnmeasured,
			"A is zero in %d of its %d columns (first in column %d, counting from 0). Those entries of x are not measured, and keep the prior's mean and variance.",
			len(a.Unmeasured), a.ColumnsOfA(), a.Unmeasured[0])
	}
	if list = append(list, a.symptoms...); a.priorMisfit {
		list = append(list, misfitWarning(""))
	}
	if a.setAside {
		list = append(list, linearWarning("it explained y no better"))
	}
	settled := !a.Unsettled()
	if !settled || a.result.Status == MaxIterations && !a.Rule.RunAll {
		list = append(list, a.unsettledWarning())
	}
	add(a.LargeResidual(), WarnLargeResidual,
		"The residual has %.3g times the power that the model predicts, so the variances are too small. Check that the noise and the prior are in the data's units, or leave them out to have them learned.",
		a.ChiSquare)
	add(a.NoiseTooHigh(), WarnNoiseTooHigh,
		"The noise is given as %.3g, but the residual suggests about %.2g, so the estimate is coarser than it need be. "+
			"The noise is a variance, in y's units squared; leave it out to have it learned.", a.Noise, a.LikelyNoise)
	add(a.Undersampled() && settled, WarnUndersampled,
		"There are too few measurements for this prior: %.0f%% of the signal's power stays unknown. Measure more, or use a prior that says more of x.%s",
		100*a.Uncertain, map[bool]string{true: " A y that is mostly noise looks the same, unless the noise variance is given."}[a.Model.LearnsNoise && a.Uncertain > 0.2])
	add(a.NoiseAbsorbed() && a.FloorMatters() && settled, WarnNoiseAbsorbed, noiseAbsorbed)
	add(a.PoorPrediction() && !a.Undersampled() && settled, WarnPoorPrediction,
		"The model predicts a measurement poorly from the others, missing %.0f%% of its power. Either y is that noisy, or there are too few measurements to tell signal from noise, "+
			"and then the variances are too small. Give the noise variance if you know it, or measure more.", 100*min(a.Unexplained, 1))
	add(a.Unconfirmed, WarnAmbiguous,
		"Each start of the iteration led to another estimate. This is the likeliest of them, but a better one may have been missed, "+
			"and then the variances are too small. Measure more.")
	if c := a.Columns; c.Coherent() {
		list = append(list, coherentWarning(c, a.named))
	}
	return list
}

// coherentWarning does not advise full EP itself. One start of that can be far worse than CB-AMP,
// and Auto makes several wherever it can afford them.
func coherentWarning(c check.Columns, named bool) Warning {
	found := fmt.Sprintf("Column %d of A (counting from 0) is nearly parallel to a combination of a few others, such as column %d.", c.Column, c.Nearest)
	if c.Parallel {
		found = fmt.Sprintf("Columns %d and %d of A (counting from 0) are more nearly parallel than AMP allows for, with a cosine of %.2f.", c.Column, c.Nearest, c.Cosine)
	}
	const text = "%s The estimate may put values in the wrong ones of such neighbours, and be far worse than its variances say. " +
		"If the columns are a grid, of angles or delays say, use a coarser one; if the rows are frequencies, spread them evenly."
	if named {
		return warnf(WarnCoherent, text+" To allow for such columns where the size of A permits, %v.", found, Advice{"method", "auto"})
	}
	return warnf(WarnCoherent, text, found)
}
