package framework

// Warning is a reason for caution.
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
	WarnKeptMessages   WarningCode = "kept-messages"    // per-edge EP is not quite at a fixed point
)

// Warn adds to the result's Diagnostics, and to its Warnings.
func (r *Result) Warn(warnings ...Warning) {
	for _, w := range warnings {
		r.Diagnostics, r.Warnings = append(r.Diagnostics, w), append(r.Warnings, w.Message)
	}
}
