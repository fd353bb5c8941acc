// Package stopping decides when an estimator has converged or diverged.
package stopping

import (
	"cmp"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// What a Rule's zero values stand for.
const (
	DefaultIterations = 500
	DefaultTolerance  = 1e-6
)

// Step is how far an iteration moved, summed over the entries that are measured.
type Step struct {
	Moved    float64 // Σ_i |Δx̂_i|² + (Δ√ν_i)²
	Signal   float64 // Σ_i |x̂_i − prior mean|²
	Variance float64 // Σ_i ν_i

	// Moved and Variance with each entry in units of its own cavity variance, so that
	// no entry counts for more by being large, or by having a weak column.
	scaledMoved, scaledVariance float64
}

// NewStep sums the moves from mean and variance to the next ones, at cavity variances sigma.
func NewStep(nextMean, mean []complex128, nextVariance, variance, sigma []float64, priorMean complex128) Step {
	var moved, signal, total, scaledMoved, scaledTotal float64 // the fields of a struct so large would not stay in registers
	n := len(nextMean)
	mean, variance, nextVariance, sigma = mean[:n], variance[:n], nextVariance[:n], sigma[:n]
	for i, next := range nextMean {
		widening, scale := math.Sqrt(nextVariance[i])-math.Sqrt(variance[i]), 1/sigma[i]
		move := num.Abs2(next-mean[i]) + widening*widening
		moved, signal, total = moved+move, signal+num.Abs2(next-priorMean), total+nextVariance[i]
		scaledMoved, scaledTotal = scaledMoved+scale*move, scaledTotal+scale*nextVariance[i]
	}
	return Step{moved, signal, total, scaledMoved, scaledTotal}
}

// Plus joins the steps of two sets of entries.
func (s Step) Plus(t Step) Step {
	return Step{s.Moved + t.Moved, s.Signal + t.Signal, s.Variance + t.Variance, s.scaledMoved + t.scaledMoved, s.scaledVariance + t.scaledVariance}
}

// Progress is a step in relative terms, enlarged by as much as damping has shortened it.
type Progress struct {
	Change float64 // relative to the estimate
	Drift  float64 // relative to each entry's error bar

	ratio     float64 // of this Drift to the last
	remaining float64 // what all further steps should add up to, over what would show in the MSE
}

// Include takes in the move of a learned parameter, as a share of the error bars.
func (p *Progress) Include(drift float64) {
	p.Drift, p.remaining = max(p.Drift, drift), max(p.remaining, drift/0.1)
}

// Rule ends a run that no longer moves.
type Rule struct {
	Iterations int
	RunAll     bool

	// Tolerance, if set, is the Change that ends a run, and the three fields below do not count.
	Tolerance float64

	// Drift, if positive, ends a run whatever its Change.
	Drift float64

	// Early ends a run once further steps, going by how fast they shrink, would change the
	// MSE by under about 0.05 dB.
	Early bool

	// Exact says that the error bars shrink with the steps until rounding stops both, so that
	// the default tolerance ends the run even while the steps are large beside them.
	Exact bool

	// Precision is that of the products with A; 0 stands for double precision.
	Precision float64
}

const (
	// SmallDrift is a step that is of no consequence beside the error bars.
	SmallDrift = 0.02

	// NegligibleDrift is such a step even if hundreds more follow it.
	NegligibleDrift = 3e-3

	// fastestRate bounds how fast steps are taken to shrink, since the first ones do so faster than the last.
	fastestRate = 0.15

	// roundingChange is a Change that rounding alone can cause, and so is a Drift of
	// roundingDrift times the precision.
	roundingChange = 1e-12
	roundingDrift  = 512
)

// Measure returns the progress of a step that kept the given share of its messages.
func (r Rule) Measure(s Step, damping float64, last Progress) (p Progress) {
	if s.Moved == 0 {
		return p
	}
	p.Drift = math.Sqrt(s.scaledMoved/max(s.scaledVariance, 1)) / (1 - damping)
	// A distance of d error bars changes the MSE of K entries by a share of about d² ± 2d/√K.
	p.ratio, p.remaining = p.Drift/last.Drift, math.Inf(1)
	if rate := max(p.ratio, last.ratio, fastestRate); rate < 1 {
		p.remaining = p.Drift * rate / (1 - rate) / min(0.1, 0.006*math.Sqrt(max(s.scaledVariance, 1)))
	}
	if size := s.Signal + s.Variance; size == 0 { // everything has just collapsed onto a point
		p.Change = 1
	} else if p.Drift >= roundingDrift*r.Precision {
		p.Change = math.Sqrt(s.Moved/size) / (1 - damping)
	}
	return p
}

// Settled reports whether the progress is small enough to stop at.
func (r Rule) Settled(p Progress) bool {
	if r.Tolerance > 0 {
		return p.Change <= r.Tolerance
	}
	if r.Early && p.remaining <= 1 {
		return true
	}
	return r.Drift > 0 && p.Drift <= r.Drift || p.Change <= DefaultTolerance && (r.Exact || p.Drift <= SmallDrift) || p.Change <= roundingChange
}

// Limit is the most iterations to run.
func (r Rule) Limit() int { return cmp.Or(r.Iterations, DefaultIterations) }

// Unsettled words the warning for a run that ended at its limit.
func Unsettled(p Progress, iterations int) string {
	return fmt.Sprintf("The estimate had not settled after %d iterations: the last moved it by %.2g of its size, and by %.2g of its error bars. "+
		"Allow more iterations, try damping, or check the prior and the noise.", iterations, p.Change, p.Drift)
}

// Diverged judges the misfit ‖y − Ax̂‖², in units of its bound while nothing is known
// of x. On the way to a good answer it can overshoot for a few iterations.
func Diverged(misfit float64, atTheEnd bool) bool {
	return !(misfit <= 1e8) || atTheEnd && misfit > 10
}
