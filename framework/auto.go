package framework

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
)

var _ sharer = Auto{}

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

// ladder tries one remedy after another, and keeps the best outcome.
type ladder struct {
	ctx     context.Context
	matrix  *setup
	options Options
	best    attempt
}

func (Auto) estimate(ctx context.Context, m model, matrix *setup, options Options) (*Result, error) {
	rotatable := func() bool {
		rows, cols := m.a.Dims()
		if _, dense := m.a.(*linop.Dense); !dense && float64(rows)*float64(cols) > mostDensified {
			return false
		}
		spectrum, err := matrix.spectrum()
		return err == nil && spectrum.excess > randomExcess
	}
	l := ladder{ctx: ctx, matrix: matrix, options: options}
	l.best = run(ctx, m, matrix.open, options, caution{active: true, giveUp: rotatable})
	if l.best.result == nil {
		return l.best.outcome()
	}
	if l.best.err == nil {
		l.best.explain(options.Damping, "the plain iteration suits this problem", "it went in circles, so it was damped")
	}
	if l.best.sound() && !l.best.doubts.poorFit() && !l.best.doubts.starved() || l.best.final() {
		return l.best.outcome()
	}

	trouble := l.best.trouble()
	if rotatable() {
		if l.rotate(m, trouble) {
			return l.best.outcome()
		}
	} else if l.best.err == nil && !l.best.quit {
		return l.best.outcome()
	}
	for _, damping := range []float64{0.6, mostDamping} {
		if damping > options.Damping || l.best.quit {
			if l.try(m, max(damping, options.Damping), "plain CB-AMP "+trouble+", so it was damped") {
				break
			}
		}
	}
	return l.best.outcome()
}

// rotate reports whether the search is over.
func (l *ladder) rotate(m model, trouble string) bool {
	spectrum, _ := l.matrix.spectrum()
	reason := fmt.Sprintf("plain CB-AMP %s, and A is far from random (its largest singular value is %.2g times a random matrix's), so it was rotated",
		trouble, math.Sqrt(spectrum.excess))
	finders := []func() (*rotated, error){l.matrix.rotated}
	if spectrum.imbalance > mostImbalance {
		finders = []func() (*rotated, error){l.matrix.balanced, l.matrix.rotated}
	}
	// A plain run on such a matrix is suspect even if nothing shows.
	l.best.quit = true
	for _, damping := range []float64{l.options.Damping, 0.6} {
		for _, find := range finders {
			rotated, err := m.rotate(l.matrix, find)
			if err != nil {
				break // for lack of memory, or on cancellation, which the next run reports
			}
			if l.try(rotated, damping, reason) {
				return true
			}
		}
		if l.options.Damping >= 0.6 {
			break
		}
	}
	return false
}

// try runs one more attempt, and reports whether the search is over.
func (l *ladder) try(m model, damping float64, reason string) bool {
	options := l.options
	options.Damping = damping
	next := run(l.ctx, m, l.matrix.open, options, caution{active: true})
	if next.result != nil {
		next.explain(damping, reason, reason+"; it then went in circles, and got more damping")
	}
	if next.final() || next.badness() < l.best.badness() || l.best.quit {
		l.best = next
	}
	return next.final() || next.sound()
}

// explain is given the damping with which the attempt began.
func (a attempt) explain(damping float64, reason, ifDamped string) {
	if a.result.Reason = reason; a.result.Damping > damping {
		a.result.Reason = ifDamped
	}
}

// final reports an end that no remedy would change.
func (a attempt) final() bool { return a.err != nil && !errors.Is(a.err, ErrDiverged) }

func (a attempt) sound() bool {
	return a.err == nil && !a.quit && !a.doubts.unsettled() && !a.doubts.surprised()
}

// badness orders attempts that are not sound.
func (a attempt) badness() float64 {
	if a.err != nil || a.quit {
		return math.Inf(1)
	}
	if a.sound() {
		return 0
	}
	return max(a.doubts.surprise, 1) * (1 + a.doubts.drift) * a.doubts.unexplained
}

func (a attempt) trouble() string {
	switch {
	case a.err != nil:
		return "diverged"
	case a.quit || a.doubts.unsettled():
		return "did not settle"
	}
	return "fitted the data poorly"
}
