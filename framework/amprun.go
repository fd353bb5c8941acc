package framework

import (
	"context"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
)

// runAMP starts x̂ and ν at the prior's moments and g at 0, and iterates.
func runAMP(ctx context.Context, m model, options Options, damping dampingControl) attempt {
	sweep, err := m.matrix.open(m.a, options.Threads)
	if err != nil {
		return attempt{err: err}
	}
	defer sweep.Close()
	r := newRun(m, options, damping, newWorkers(m.a, sweep, options.Threads))
	defer r.x.workers.close()
	s := &ampState{y: r.y, x: r.x, v: make([]float64, len(r.y.g)), dampedMean: make([]complex128, len(r.x.mean)), sweep: sweep, swept: true}
	s.eachRow, s.eachColumns = s.updateRow, s.updateColumns

	// The first V is the prior's variance times Σ_i |A_ai|², so checking A and finding
	// its scale cost no pass of their own.
	sweep.Run(s.x.cavityMean, s.x.cavityVariance, s.x.mean, s.x.variance, s.eachRow)
	if err := r.calibrate(s.v, r.x.priorVariance); err != nil {
		return attempt{err: err}
	}
	a := r.iterate(ctx, s, sweep.Kernel())
	if a.finished() {
		a.diagnostics.columns = s.examineColumns(m)
		a.warn()
	}
	return a
}

// examineColumns probes the columns that carry the estimate, with the rows weighted as
// the run weighs them.
func (s *ampState) examineColumns(m model) columnCheck {
	x, scales := s.x, make([]float64, len(s.x.mean))
	for i, sigma := range x.cavityVariance {
		scales[i] = sigma / x.sigmaScale // Σ_i is 1/‖column i‖²
	}
	for _, i := range x.unmeasured {
		scales[i] = 0
	}
	cols := x.moments[0].to
	strongest := num.Largest(cols, min(max(int(s.y.data.rows)/32, 2), 32), func(i int) float64 { return num.Abs2(x.mean[i]) / x.cavityVariance[i] })
	coherence := matrixcheck.NewGram(m.a, s.sweep, s.y.w, scales).Coherence(strongest...)
	return newColumnCheck(coherence, scales[:cols], s.y.data.rows/x.sigmaScale)
}
