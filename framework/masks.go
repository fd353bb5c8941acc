package framework

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/holdout"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/record"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/internal/solver/symptom"
)

// This file holds what follows from which measurements are missing: in gaps, in a regular pattern, or given as zeros.

// The warnings of how measurements are missing.
const (
	WarnFolded WarningCode = "folded" // regularly spaced frequencies fold x onto itself
	WarnZeros  WarningCode = "zeros"  // exact zeros in y seem to stand for missing measurements
)

// resolved is the share of x's power in the variances, below which clusters count as resolved in spite of a gap.
const resolved = 1e-3

// allowForGaps widens the variances by what lies where no held-out sample can check the estimate.
func (m *recordModels) allowForGaps(result *Result, chosen *signalModel, settings loop.Settings) {
	gaps := m.record.Gaps(m.y.values, capability.IsReal(m.problem.Prior))
	rows, cols := m.record.Dims()
	before, noise, unfilled := floats.Sum(result.Variance), num.Average(m.y.noise), m.unfilledShare(gaps, chosen, settings)
	for k := range len(m.y.values) / rows {
		gaps.Widen(result.Variance[k*cols:][:cols], result.Mean[k*cols:][:cols], unfilled*gaps.Power(m.y.values[k*rows:][:rows], noise))
	}
	const gap = "%.2g%% of the spectrum lies in gaps, far from any sample%s. The estimate has little of what lies there, " +
		"and the variances take that to be about as strong as the samples beside it. Spread the samples over the whole spectrum."
	switch {
	case m.record.Alias().Cosine > 0: // see explainMissing
	case gaps.Centre:
		result.Warn(warnf(WarnGaps, gap, 100*gaps.Share, ", and so does the zero frequency, where an image is far stronger than anywhere else"))
	case floats.Sum(result.Variance) > 2*before || m.record.Coverage < wholeCoverage && gaps.Share*unfilled > 1-wholeCoverage:
		result.Warn(warnf(WarnGaps, gap, 100*gaps.Share, ""))
	}
}

// unfilledShare is how much of their power the model misses in gaps of this shape, going by a trial with another one.
func (m *recordModels) unfilledShare(gaps record.Gaps, chosen *signalModel, settings loop.Settings) float64 {
	var gap holdout.Fold
	moved := gaps.Moved()
	for first := 0; first < len(m.y.values); first += len(m.record.Density) {
		gap.Rows = append(gap.Rows, num.Map(moved, func(a int) int { return first + a })...)
	}
	if settings.Observer = nil; gap.Rows == nil {
		return 1
	}
	result, err := chosen.solve(gap, settings)
	if err != nil {
		return 1
	}
	held := gap.Predict(m.entries.A, m.y.values, result.answer())
	if share := (held.Miss() - num.Average(m.y.noise)) / held.Power(); share < 1 {
		return max(share, 0)
	}
	return 1
}

// allowForFloor is for the part of x that looks like white noise. No model predicts that at
// the missing samples, and if y was taken as exact, it may be noise.
func (m *recordModels) allowForFloor(result *Result, held holdout.Predictions) {
	rows, cols := m.record.Dims()
	sampled, floor := float64(rows)/float64(cols), math.Inf(1)
	for k := range len(m.y.values) / rows {
		own, variance := result.Mean[k*cols:][:cols], result.Variance[k*cols:][:cols]
		level := min(symptom.NoiseCeiling(own), sampled*symptom.NoiseCeiling(m.y.values[k*rows:][:rows]))
		if held != nil {
			level = min(level, sampled*held.Miss())
		}
		floats.AddConst(max((1-sampled)*level-num.Average(variance), 0), variance)
		if level > 0 { // a column of zeros says nothing of the noise
			floor = min(floor, level)
		}
	}
	if m.problem.LearnNoise && result.Noise == 0 && floor <= math.MaxFloat64 && check.NoiseMatters(floor, num.Average(result.Variance)) {
		result.Warn(warnf(WarnNoiseAbsorbed, noiseAbsorbed))
	}
}

// explainMissing names the zeros in y, or a regular mask, as the cause of a poor result. That
// takes the place of the warnings which would blame something else.
func explainMissing(ctx context.Context, p model.Problem, cache *matrix.Cache, result *Result) {
	block, _ := capability.Repeats(p.A)
	rows, _ := block.Dims()
	if len(p.Y) > rows {
		cache = cache.Of(ctx, block)
	}
	if zeros := missingAsZeros(p, result.Mean); zeros != nil {
		result.replaceWarnings(warnf(WarnZeros, "y is exactly 0 in %d of its %d entries (first in row %d, counting from 0), and those were taken for measurements. "+
			"If they stand for missing ones, leave those rows out, or write NaN there and %v.", len(zeros), len(p.Y), zeros[0]%rows, Advice{Setting: "skip-nan"}),
			WarnUndersampled, WarnNoiseAbsorbed, WarnPoorPrediction, WarnOutliers, WarnUnequalRows, WarnQuantized)
	}
	// The probe of the columns, which follows CB-AMP, finds any alias at less cost.
	coherent := slices.ContainsFunc(result.Diagnostics, func(w Warning) bool { return w.Code == WarnCoherent })
	if result.Method == "amp" && !coherent || cache.Fourier() == nil {
		return
	}
	r, err := cache.Record()
	if err != nil {
		return
	}
	if alias := r.Alias(); alias.Exact() || alias.Cosine > 0 && (coherent || num.Average(result.Variance) > poorEstimate*num.Power(result.Mean)) {
		shift := fmt.Sprint(alias.Shift[0])
		for _, steps := range alias.Shift[1:] {
			shift += fmt.Sprint("×", steps)
		}
		result.replaceWarnings(warnf(WarnFolded, "The samples are regularly spaced, which folds x onto itself: entries that lie %s apart look alike, with a cosine of %.2f. "+
			"The estimate may mix them up. Take the samples at irregular places.", shift, min(alias.Cosine, 1)),
			WarnCoherent, WarnUndersampled, WarnAmbiguous)
	} else if result.Method != "oamp" && r.Coverage < wholeCoverage && num.Average(result.Variance) > resolved*num.Power(result.Mean) &&
		len(p.Y) == rows && clustering(result, r.Shape()) > someClustering {
		if share := r.Gaps(nil, capability.IsReal(result.Prior)).Share; share > 1-wholeCoverage {
			result.replaceWarnings(warnf(WarnGaps, "%.2g%% of the spectrum lies in gaps, far from any sample, and x comes in clusters. Other clusters may fit y as well, "+
				"and the variances leave those out. Spread the samples over the whole spectrum.", 100*share), WarnCoherent)
		}
	}
}

func missingAsZeros(p model.Problem, x []complex128) []int {
	if !slices.Contains(p.Y, 0) || !score.IsGaussian(p.Likelihood) {
		return nil
	}
	y := slices.Clone(p.Y)
	for _, a := range p.MissingRows() {
		y[a] = cmplx.NaN()
	}
	return symptom.Zeros(p.A, y, x)
}

// replaceWarnings puts a warning first, and drops those that it explains.
func (r *Result) replaceWarnings(cause Warning, explained ...WarningCode) {
	rest := slices.DeleteFunc(r.Diagnostics, func(w Warning) bool { return w.Code == cause.Code || slices.Contains(explained, w.Code) })
	r.Diagnostics, r.Warnings = nil, nil
	r.Warn(cause)
	r.Warn(rest...)
}
