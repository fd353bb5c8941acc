package framework

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
)

var _ cachingEstimator = Auto{}

// Auto is [AMP] where that works. Otherwise it adds damping, turns to [Unitary],
// or both, and says why in [Result.Reason]. Each fresh start has the full number
// of iterations.
type Auto struct{}

// Estimate implements [Estimator].
func (e Auto) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return estimateAlone(ctx, e, problem, options)
}

const (
	// randomExcess is the most that a random matrix's spectrum exceeds its limit by.
	randomExcess = 1.3

	// mostImbalance is the spread of column powers above which a rotation is balanced.
	mostImbalance = 10

	// mostDensified is the most entries that an operator which is not stored dense may be rotated into.
	mostDensified = 1 << 24
)

// fallback is a fresh start.
type fallback struct {
	rotation func() (*rotated, error) // nil for none
	damping  float64
	reason   string
}

func (Auto) estimate(ctx context.Context, m model, options Options) (*Result, error) {
	best := runAMP(ctx, m, options, dampingControl{adaptive: true, abandon: m.rotatable})
	best.explain(options.Damping, "the plain iteration suits this problem", "it went in circles, so it was damped")
	if best.final() || best.sound() && !best.diagnostics.poorPrediction() && !best.diagnostics.undersampled() || best.finished() && !m.rotatable() {
		return best.outcome()
	}
	// A plain run on a matrix that is far from random is suspect even if nothing shows.
	score := math.Inf(1)
	for _, f := range m.fallbacks(best.trouble(), options.Damping) {
		model, err := m, error(nil)
		if f.rotation != nil {
			if model, err = m.rotate(f.rotation); err != nil {
				continue // for lack of memory, or on cancellation, which the next run reports
			}
		}
		options.Damping = f.damping
		next := runAMP(ctx, model, options, dampingControl{adaptive: true})
		next.explain(f.damping, f.reason, f.reason+"; it then went in circles, and got more damping")
		if next.final() || next.sound() {
			return next.outcome()
		}
		if next.badness() < score || !best.finished() {
			best, score = next, next.badness()
		}
	}
	return best.outcome()
}

// rotatable reports whether a rotation would help, and can be stored.
func (m model) rotatable() bool {
	rows, cols := m.a.Dims()
	_, dense := m.a.(*linop.Dense)
	return (dense || float64(rows)*float64(cols) <= mostDensified) && m.matrix.spectrum().Excess > randomExcess
}

// fallbacks lists what to try after plain CB-AMP, none with less than the given damping.
func (m model) fallbacks(trouble string, least float64) (list []fallback) {
	if m.rotatable() {
		reason := fmt.Sprintf("plain CB-AMP %s, and A is far from random (its largest singular value is %.2g times a random matrix's), so it was rotated",
			trouble, math.Sqrt(m.matrix.spectrum().Excess))
		for _, damping := range []float64{least, 0.6} {
			if n, err := m.matrix.norms(); err == nil && n.imbalance() > mostImbalance {
				list = append(list, fallback{m.matrix.balanced, damping, reason})
			}
			if list = append(list, fallback{m.matrix.rotated, damping, reason}); least >= 0.6 {
				break
			}
		}
	}
	for _, damping := range []float64{0.6, mostDamping} {
		list = append(list, fallback{nil, max(damping, least), "plain CB-AMP " + trouble + ", so it was damped"})
	}
	return list
}

// explain is given the damping with which the attempt began.
func (a attempt) explain(damping float64, reason, ifDamped string) {
	if a.result != nil {
		if a.result.Reason = reason; a.result.Damping > damping {
			a.result.Reason = ifDamped
		}
	}
}

// final reports an end that no fallback would change.
func (a attempt) final() bool { return a.err != nil && !errors.Is(a.err, ErrDiverged) }

func (a attempt) sound() bool {
	return a.finished() && !a.diagnostics.unsettled() && !a.diagnostics.largeResidual()
}

// badness orders attempts that are not sound.
func (a attempt) badness() float64 {
	if !a.finished() {
		return math.Inf(1)
	}
	d := a.diagnostics
	return max(d.chiSquare, 1) * (1 + d.progress.Drift) * d.unexplained
}

func (a attempt) trouble() string {
	switch {
	case a.err != nil:
		return "diverged"
	case a.abandoned || a.diagnostics.unsettled():
		return "did not settle"
	}
	return "fitted the data poorly"
}
