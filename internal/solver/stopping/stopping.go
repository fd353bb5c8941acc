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
}

// NewStep sums the moves from mean and variance to the next ones.
func NewStep(nextMean, mean []complex128, nextVariance, variance []float64, priorMean complex128) (s Step) {
	mean, variance, nextVariance = mean[:len(nextMean)], variance[:len(nextMean)], nextVariance[:len(nextMean)]
	for i, next := range nextMean {
		widening := math.Sqrt(nextVariance[i]) - math.Sqrt(variance[i])
		s.Moved += num.Abs2(next-mean[i]) + widening*widening
		s.Signal += num.Abs2(next - priorMean)
		s.Variance += nextVariance[i]
	}
	return s
}

// Plus joins the steps of two sets of entries.
func (s Step) Plus(t Step) Step {
	return Step{s.Moved + t.Moved, s.Signal + t.Signal, s.Variance + t.Variance}
}

// Progress is a step in relative terms, enlarged by as much as damping has shortened it.
type Progress struct {
	Change float64 // relative to the estimate
	Drift  float64 // relative to its error bars
}

// Rule ends a run that no longer moves.
type Rule struct {
	Iterations int
	Tolerance  float64 // of the Change
	RunAll     bool

	// Drift, if positive, ends a run whatever its Change.
	Drift float64

	// Precision is that of the products with A; 0 stands for double precision.
	Precision float64
}

// jitter, times the precision, is a Drift that rounding alone can cause.
const jitter = 512

// Measure returns the progress of a step that kept the given share of its messages.
func (r Rule) Measure(s Step, damping float64) Progress {
	relative := func(size float64) float64 {
		switch {
		case s.Moved == 0:
			return 0
		case size == 0: // everything has just collapsed onto a point
			return 1
		}
		return math.Sqrt(s.Moved/size) / (1 - damping)
	}
	p := Progress{relative(s.Signal + s.Variance), relative(s.Variance)}
	if p.Drift < jitter*r.Precision {
		p.Change = 0
	}
	return p
}

// Settled reports whether the progress is small enough to stop at.
func (r Rule) Settled(p Progress) bool {
	return p.Change <= cmp.Or(r.Tolerance, DefaultTolerance) || r.Drift > 0 && p.Drift <= r.Drift
}

// Limit is the most iterations to run.
func (r Rule) Limit() int { return cmp.Or(r.Iterations, DefaultIterations) }

// Unsettled words the warning for a run that ended at its limit.
func (r Rule) Unsettled(p Progress, iterations int) string {
	return fmt.Sprintf("The estimate had not settled after %d iterations: its last relative change was %.2g, above %g. "+
		"Allow more iterations, try damping, or check the prior and the noise.", iterations, p.Change, cmp.Or(r.Tolerance, DefaultTolerance))
}

// Diverged judges the misfit ‖y − Ax̂‖², in units of its bound while nothing is known
// of x. On the way to a good answer it can overshoot for a few iterations.
func Diverged(misfit float64, atTheEnd bool) bool {
	return !(misfit <= 1e8) || atTheEnd && misfit > 10
}
