package framework

import (
	"context"
)

// runAMP starts x̂ and ν at the prior's moments and g at 0, and iterates.
func runAMP(ctx context.Context, m model, options Options, damping dampingControl) attempt {
	sweep, err := m.matrix.open(m.a, options.Threads)
	if err != nil {
		return attempt{err: err}
	}
	defer sweep.Close()
	return restartBlind(m, options, func(m model) attempt {
		r := newRun(m, options, damping, newWorkers(m.a, sweep, options.Threads))
		defer r.x.workers.close()
		s := &ampState{y: r.y, x: r.x, v: make([]float64, len(r.y.g)), dampedMean: make([]complex128, len(r.x.mean)), sweep: sweep, swept: true}
		s.eachRow, s.eachColumns = s.updateRow, s.updateColumns
		begin := runPlainAMP
		if !m.y.plain() {
			begin = runLikelihoodAMP
		}
		a := begin(ctx, r, s)
		if a.finished() {
			a.diagnostics.columns = s.examineColumns(m, span{0, len(s.v)})
		}
		return a
	})
}

func runPlainAMP(ctx context.Context, r *run, s *ampState) attempt {
	// The first V is the prior's variance times Σ_i |A_ai|², so checking A and finding
	// its scale cost no pass of their own.
	s.sweep.Run(s.x.cavityMean, s.x.cavityVariance, s.x.mean, s.x.variance, s.eachRow)
	if err := r.calibrate(s.v, r.x.priorVariance); err != nil {
		return attempt{err: err}
	}
	return r.iterate(ctx, s, s.sweep.Kernel())
}
