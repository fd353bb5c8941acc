package framework

import (
	"cmp"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/mimo"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

// mostBranched is the most unknowns for which branching is tried. Its work grows as their cube, and its gain fades.
const mostBranched = 64

func (s *search) grid() (mimo.Grid, bool) {
	parts, err := capability.Components(s.Best().result.Prior)
	if err != nil {
		return mimo.Grid{}, false
	}
	return mimo.GridOf(parts)
}

// suitsBranching reports a small problem whose x is on a square grid. Full EP can settle on
// the wrong points of one and be sure of them. Whoever sets the iterations wants the iterate.
func (s *search) suitsBranching() bool {
	m := &s.model
	iterates := s.settings.RunAll || cmp.Or(s.settings.Iterations, DefaultIterations) < DefaultIterations
	if _, cols := m.A.Dims(); iterates || cols > mostBranched || !s.small() || !s.Best().finished() || !m.Y.Gaussian() || m.Prior.Coupled() {
		return false
	}
	_, found := s.grid()
	return found
}

// branching solves as package detect does. It takes from the attempt so far what that has learned.
func (s *search) branching() attempt {
	before, result := s.Best(), *s.Best().result
	grid, _ := s.grid()
	m, err := reduce.Whiten(s.model)
	if err != nil {
		return attempt{err: err}
	}
	rows, cols := m.A.Dims()
	h, entries := make([]complex128, rows*cols), linop.Entries(m.A)
	for a := range rows {
		entries.NonZeros(a, func(i int, entry complex128) { h[a*cols+i] = entry })
	}
	answer := model.Answer{Noise: result.Noise}
	if answer.Mean, answer.Variance, err = grid.Posterior(s.ctx, h, m.Y.Values, answer.Noise); err != nil {
		if s.ctx.Err() == nil {
			return before // the problem is beyond the detector's range
		}
		result.Status = Canceled
		return attempt{result: &result, err: err}
	}
	result.setAnswer(m.Back.Of(answer))
	result.Method, result.Status, result.Damping = "branching-ep", Converged, 0
	result.Reason = "the problem is small and x is on a square grid, so EP was run again from the rivals of its decision"

	// Each row's residual has the noise, and what is unsure of x.
	var misfit, expected float64
	for a, residual := range m.Y.Values {
		for i, entry := range h[a*cols:][:cols] {
			residual -= entry * answer.Mean[i]
			expected += num.Abs2(entry) * (answer.Variance[i] + model.NoiseFloor*num.Abs2(grid.Gain))
		}
		misfit += num.Abs2(residual)
	}
	a := attempt{result: &result, evidence: math.NaN(), Diagnostics: check.Diagnostics{
		Model: before.Model, Unmeasured: before.Unmeasured, Rows: before.Rows, Spent: before.Spent, Noise: before.Noise, LikelyNoise: before.LikelyNoise,
		ChiSquare: misfit / (expected + before.Rows*answer.Noise),
	}}
	if a.LargeResidual() {
		return before // the model is wrong, and that attempt can tell more of how
	}
	return a
}
