package framework

import (
	"context"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// withSweep gives a method a fresh run, and its sweep of A.
func withSweep(m model.Model, s loop.Settings, method func(*loop.Run, linop.Sweep) attempt) attempt {
	sweep, err := m.Matrix.Open(m.A, s.Threads)
	if err != nil {
		return attempt{err: err}
	}
	defer sweep.Close()
	r, err := loop.New(m, s, sweep)
	if err != nil {
		return attempt{err: err}
	}
	defer r.Close()
	return method(r, sweep)
}

// withoutDamping ends a run at its first sign of trouble.
func withoutDamping(s loop.Settings) loop.Settings {
	s.Adaptive, s.Abandon = true, func() bool { return true }
	return s
}

// runDampedAMP is CB-AMP, damped as it needs.
func runDampedAMP(ctx context.Context, m model.Model, s loop.Settings) attempt {
	s.Adaptive = true
	return runAMP(ctx, m, s)
}

func runAMP(ctx context.Context, m model.Model, s loop.Settings) attempt {
	return runner(runAMPOnce).restartingBlind()(ctx, m, s)
}

func runAMPOnce(ctx context.Context, m model.Model, settings loop.Settings) attempt {
	return withSweep(m, settings, func(r *loop.Run, sweep linop.Sweep) attempt {
		iteration, err := startAMP(r, sweep)
		if err != nil {
			return attempt{err: err}
		}
		method := "amp"
		if m.Rotated() {
			method = "unitary"
		}
		a := iterate(ctx, r, iteration, method, sweep.Kernel())
		if a.finished() {
			a.Columns = check.ExamineColumns(r, sweep, nil)
		}
		return a
	})
}

func startAMP(r *loop.Run, sweep linop.Sweep) (_ loop.Iteration, err error) {
	x := r.X
	s := &ampState{y: r.Y, x: x, v: make([]float64, len(r.Y.G)), dampedMean: make([]complex128, len(x.Mean)), sweep: sweep}
	s.eachRow, s.eachColumns = s.updateRow, s.updateColumns
	switch {
	case !r.Y.Plain():
		scored := &scoredAMP{ampState: s}
		s.eachRow = scored.predict
		scored.sweep, err = r.NewScoredSweep(sweep)
		return scored, err
	case !x.Prior.Alike() || r.Resumes():
		_, err = r.NewScoredSweep(sweep)
		return s, err
	}
	// The first V is the prior's variance times Σ_i |A_ai|², so checking A and finding
	// its scale cost no pass of their own.
	s.sweep.Run(x.CavityMean, x.CavityVariance, x.Mean, x.Variance, s.eachRow)
	s.swept = true
	return s, r.Calibrate(s.v, x.Prior.Variance)
}

// scoredAMP is CB-AMP with the likelihood's g and w in place of (y − Z)/(σ²+V) and 1/(σ²+V).
type scoredAMP struct {
	*ampState
	sweep *loop.ScoredSweep
}

func (s *scoredAMP) Iterate(keep loop.Damper) (loop.Fit, error) {
	x := s.x
	s.keep = keep
	if err := s.sweep.Run(x.CavityMean, x.CavityVariance, x.Mean, x.Variance, s.eachRow, keep); err != nil {
		return loop.Fit{}, err
	}
	x.Workers.Each(s.eachColumns)
	return s.sweep.Finish()
}

func (s *scoredAMP) predict(a int, sum complex128, variance float64) (z complex128, v float64) {
	v = s.keep.Damp(&s.v[a], variance)
	return sum - num.Scale(v, s.y.G[a]), v
}
