package framework

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// rare is the chance below which a test no longer puts a result down to chance.
const rare = 1e-3

// diagnostics are the figures by which a finished run is judged, without the truth. Most
// compare each measurement with what the others predict of it.
type diagnostics struct {
	progress    progress
	rule        stopping.Rule
	model       *model
	columns     columnCheck
	advice      []Warning
	unconfirmed bool // no other start led to the same estimate

	// allowsForLearning says that the variances take in what is unsure about the learned parameters.
	allowsForLearning bool

	unmeasured          []int
	cols                int
	nonZeros, zeroShare float64 // as the prior expects them

	rows, spent float64 // measurements, and how many of them are spent on x
	chiSquare   float64 // the mean of |y_a − Z_a|²/(σ²+V_a), which is near 1 if the model is true
	unexplained float64 // the share of y's power that the other measurements do not predict
	uncertain   float64 // the variances, as a share of the signal's power

	noise, likelyNoise float64 // as used, and as the residual suggests; 0 if y is
}

func diagnose(r *run, p progress) diagnostics {
	y, m := r.y, r.model
	d := diagnostics{
		progress: p, rule: r.rule, model: &m, cols: r.x.moments[0].to, zeroShare: spikeWeight(r.x.prior),
		rows: y.count(), spent: y.informed - p.spare, chiSquare: y.meanChiSquare(p.fit),
		unexplained: (p.leftOut + y.restPower) / y.power(), uncertain: p.Variance / (p.Signal + p.Variance),
	}
	d.nonZeros = float64(len(r.x.mean)) * (1 - d.zeroShare)
	if y.data.nonZero {
		d.noise, d.likelyNoise = y.noise/m.noiseShare, y.likelyNoise(p.fit)/m.noiseShare
	}
	// Real AMP has two unknowns for each column of A; the first stands for both.
	count, _ := slices.BinarySearch(r.x.unmeasured, d.cols)
	d.unmeasured = r.x.unmeasured[:count]
	return d
}

// spikeWeight is the chance of zero, as far as the prior tells it.
func spikeWeight(prior denoisers.Prior) (weight float64) {
	if sparse, ok := prior.(denoisers.Sparse); ok {
		return 1 - sparse.Rho
	}
	if pair, ok := prior.(stackedPrior); ok {
		return min(spikeWeight(pair[0]), spikeWeight(pair[1]))
	}
	parts, _ := capability.Components(prior)
	for _, part := range parts {
		if part.Mean == 0 && part.Var == 0 {
			weight += part.Weight
		}
	}
	return weight
}

// unsettled lets a run creep on by steps that are small beside its error bars.
func (d diagnostics) unsettled() bool {
	return !d.rule.Settled(d.progress.Progress) && !(d.rule.Drift > 0 && d.progress.Drift <= stopping.SmallDrift)
}

// chance returns how often the mean of so many squares, each of mean 1, lies below a value.
func (d diagnostics) chance(count, value float64) float64 {
	shape := count / d.model.sigmaScale
	if !(shape > 0 && value >= 0) {
		return math.NaN()
	}
	return mathext.GammaIncReg(shape, shape*value)
}

// largeResidual reports one that is over twice what is predicted, and not by chance.
func (d diagnostics) largeResidual() bool {
	return d.chiSquare > 2 && d.chance(d.rows, d.chiSquare) > 1-rare
}

func (d diagnostics) noiseTooHigh() bool {
	ratio := d.likelyNoise / d.noise
	return !d.model.learning.noise && d.noise > 0 && ratio < 0.25 && d.chance(d.rows-d.spent, ratio) < rare/10
}

// saturated means that x takes up most of the measurements, and still has wide error bars.
// Coarse ones, such as signs, are worth only as much as x is still unknown, so it always takes them up.
func (d diagnostics) saturated() bool {
	return d.spent > 0.7*d.rows && d.uncertain > 0.01 && (d.model.y.gaussian() || d.uncertain > 0.1)
}

// undersampled leaves out a dense signal, of which no method would find more. Under a learned
// prior the two look alike; if the variances allow for that, most of x must stay unknown.
func (d diagnostics) undersampled() bool {
	sparse := d.nonZeros < 1.5*d.spent && d.zeroShare > 0.25 && d.rows >= 8
	return d.saturated() && (sparse || d.model.learning.prior != nil && (!d.allowsForLearning || d.uncertain > 0.75 && d.rows >= 16))
}

// noiseAbsorbed is the end of a drift that orthogonal rows allow: the noise has been
// learned as a faint part of every entry of x, and the residual is too small.
func (d diagnostics) noiseAbsorbed() bool {
	return d.model.learning.noise && !d.allowsForLearning && d.spent > 0.85*d.rows && d.chiSquare < 0.85 && d.uncertain > 1e-9 && d.model.orthogonalRows()
}

// poorPrediction is where signal and noise are hard to tell apart.
func (d diagnostics) poorPrediction() bool {
	return d.model.learning.noise && !d.allowsForLearning && d.unexplained > 0.4
}
