// Package check judges a finished run without the truth, mostly by how well each measurement
// is predicted from the others. It also compares any answer with the data, and with a linear estimate.
package check

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/stopping"
	"github.com/cbamp/cbamp/internal/solver/symptom"
)

// rare is the chance below which a test no longer puts a result down to chance.
const rare = 1e-3

// Diagnostics are the figures by which a run is judged.
type Diagnostics struct {
	Progress    loop.Progress
	Rule        stopping.Rule
	Model       *model.Model
	Columns     Columns
	Unconfirmed bool // no other start led to the same estimate

	// AllowsForLearning says that the variances take in what is unsure about the learned parameters.
	AllowsForLearning bool

	Unmeasured          []int
	mean                []complex128
	nonZeros, zeroShare float64 // as the prior expects them; found only where they matter

	Rows, Spent float64 // measurements, and how many of them are spent on x
	ChiSquare   float64 // the mean of |y_a − Z_a|²/(σ²+V_a), which is near 1 if the model is true
	Unexplained float64 // the share of y's power that the other measurements do not predict
	Uncertain   float64 // the variances, as a share of the signal's power

	Noise, LikelyNoise float64 // as used, and as the residual suggests; 0 if y is

	excess, alignment float64 // as in [Answer], at the last pass
}

// Diagnose finds the figures of a run that has ended without an error.
func Diagnose(r *loop.Run) Diagnostics {
	y, m, p := r.Y, r.Model, r.Progress
	d := Diagnostics{
		Progress: p, Rule: r.Rule, Model: &m,
		Rows: y.Count(), Spent: y.Informed - p.Spare, ChiSquare: y.MeanChiSquare(p.Fit),
		Unexplained: (p.LeftOut + y.RestPower) / y.Power(), Uncertain: p.Variance / (p.Signal + p.Variance),
	}
	if d.Saturated() && !d.Unsettled() && !capability.IsHeuristic(m.Prior.Prior) {
		d.zeroShare = r.X.Prior.ZeroShare()
	}
	if d.nonZeros = float64(len(r.X.Mean)) * (1 - d.zeroShare); y.Data.NonZero {
		d.Noise, d.LikelyNoise = y.Noise/m.NoiseShare, y.LikelyNoise(p.Fit)/m.NoiseShare
	}
	d.mean = r.X.Mean
	// Only a posterior mean fits y to within the noise. Any other leaves a part of its error in the residual.
	posterior := !capability.IsMeanOnly(m.Prior.Prior)
	if d.excess = d.ChiSquare; y.Plain() && posterior {
		d.excess = (p.Misfit + y.RestPower) / d.Rows / max(y.Noise+y.MeanNoise, Floor(r.Tolerance, m.Precision)*y.MeanPower())
	}
	if m.LearnsNoise && !m.Grows && posterior { // R − x̂ is Σ times Aᴴg
		for i, sigma := range r.X.CavityVariance {
			d.alignment += r.X.SigmaScale * num.Abs2(r.X.CavityMean[i]-r.X.Mean[i]) / sigma / float64(len(r.X.Mean))
		}
	}
	// Real AMP has two unknowns for each column of A; the first stands for both.
	count, _ := slices.BinarySearch(r.X.Unmeasured, d.ColumnsOfA())
	d.Unmeasured = r.X.Unmeasured[:count]
	return d
}

// Unsettled lets a run creep on by steps that are small beside its error bars.
func (d *Diagnostics) Unsettled() bool {
	return !d.Rule.Settled(d.Progress.Progress) && !(d.Rule.Drift > 0 && d.Progress.Drift <= stopping.SmallDrift)
}

// chance returns how often the mean of so many complex squares, each of mean 1, lies below a value.
func chance(shape, value float64) float64 {
	if !(shape > 0 && value >= 0) {
		return math.NaN()
	}
	return mathext.GammaIncReg(shape, shape*value)
}

// LargeResidual reports one that is over twice what is predicted, and not by chance.
func (d *Diagnostics) LargeResidual() bool {
	return d.ChiSquare > 2 && tooLarge(d.ChiSquare, d.Rows/d.Model.SigmaScale())
}

// tooLarge judges such a mean.
func tooLarge(mean, count float64) bool {
	return mean > 2 && (mean > math.MaxFloat64 || chance(count, mean) > 1-rare)
}

// NoiseTooHigh reports a given noise of which the residual shows under a quarter, and not by chance.
func (d *Diagnostics) NoiseTooHigh() bool {
	ratio := d.LikelyNoise / d.Noise
	return !d.Model.LearnsNoise && d.Noise > 0 && ratio < 0.25 && chance((d.Rows-d.Spent)/d.Model.SigmaScale(), ratio) < rare/10
}

// Saturated means that x takes up most of the measurements, and still has wide error bars.
// Coarse ones, such as signs, are worth only as much as x is still unknown, so it always takes them up.
func (d *Diagnostics) Saturated() bool {
	return d.Spent > 0.7*d.Rows && d.Uncertain > 0.01 && (d.Model.Y.Gaussian() || d.Uncertain > 0.1)
}

// Undersampled leaves out a dense signal, of which no method would find more. Under a learned
// prior the two look alike; if the variances allow for that, most of x must stay unknown.
func (d *Diagnostics) Undersampled() bool {
	sparse := d.nonZeros < 1.5*d.Spent && d.zeroShare > 0.25 && d.Rows >= 8
	return d.Saturated() && (sparse || d.Model.Prior.Learns() && (!d.AllowsForLearning || d.Uncertain > 0.75 && d.Rows >= 16))
}

// NoiseAbsorbed is the end of a drift that orthogonal rows allow: the noise has been
// learned as a faint part of every entry of x, and the residual is too small.
func (d *Diagnostics) NoiseAbsorbed() bool {
	return d.Model.LearnsNoise && !d.AllowsForLearning && d.Spent > 0.85*d.Rows && d.ChiSquare < 0.85 && d.Uncertain > 1e-9 && d.Model.OrthogonalRows()
}

// PoorPrediction is where signal and noise are hard to tell apart.
func (d *Diagnostics) PoorPrediction() bool {
	return d.Model.LearnsNoise && !d.AllowsForLearning && d.Unexplained > 0.4
}

// Residuals lists the rows that are neither zero nor missing. After a rotation, which hides
// every pattern, they are found afresh from x̂, and all weigh alike.
func Residuals(r *loop.Run) symptom.Residuals {
	y, g, w, fitted := r.Y.Values, r.Y.G, r.Y.W, r.Y.Fitted
	if from := r.Model.Unrotated; from != nil {
		y, fitted, w = from.Y.Values, make([]complex128, len(from.Y.Values)), make([]float64, len(from.Y.Values))
		from.A.Forward(fitted, w, r.X.Mean, slices.Repeat([]float64{1}, len(r.X.Mean)))
		g = slices.Clone(y)
		for a, power := range w {
			g[a], w[a] = g[a]-fitted[a], math.Ceil(min(power, 1))
		}
	}
	_, copies := capability.Repeats(r.Model.A)
	rows := symptom.NewResiduals(len(y))
	for a, value := range y {
		if w[a] > 0 {
			rows.Add(a%(len(y)/copies), value, g[a], w[a], num.Abs2(value-fitted[a]))
		}
	}
	return rows
}
