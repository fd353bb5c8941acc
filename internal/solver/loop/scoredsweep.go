package loop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/matrix"
)

// leastColumnWeight is the share of a column's positive weights that negative ones may leave.
const leastColumnWeight = 0.05

// ScoredSweep is a pass over A in which the model, whatever its likelihood, answers a method's
// prediction of each row. An intercept is one more unknown, with a column of ones and a flat prior.
type ScoredSweep struct {
	y     *Measurements
	x     *Posterior
	sweep linop.Sweep
	norms matrix.Norms

	// The pass under way.
	predict linop.RowFunc
	keep    Damper

	blindWeight  float64
	dampedOffset complex128

	plainRow, scoreRow, predictRow, answerRow linop.RowFunc
}

// NewScoredSweep calibrates the run.
func (r *Run) NewScoredSweep(sweep linop.Sweep) (*ScoredSweep, error) {
	n, err := r.Model.Matrix.Norms()
	if err == nil {
		err = r.Calibrate(n.Rows, 1)
	}
	if err != nil {
		return nil, err
	}
	s, y, l := &ScoredSweep{y: r.Y, x: r.X, sweep: sweep, norms: n}, r.Y, r.Y.Scores
	s.plainRow = func(a int, sum complex128, variance float64) (complex128, float64) {
		y.Fitted[a] = sum
		z, v := s.predict(a, sum, variance)
		g, w := y.Score(a, z, v)
		return s.keep.DampComplex(&y.G[a], g), s.keep.Damp(&y.W[a], w)
	}
	s.predictRow = func(a int, sum complex128, variance float64) (complex128, float64) {
		s.place(a, sum, variance)
		return 0, 0
	}
	s.answerRow = func(a int, _ complex128, _ float64) (complex128, float64) { return s.answer(a, l.place[a]) }
	s.scoreRow = func(a int, sum complex128, variance float64) (complex128, float64) {
		k := s.place(a, sum, variance)
		if k >= 0 {
			l.g[k], l.w[k] = l.ScoreRow(y.Values[a], l.Z[k], l.C[k])
		}
		return s.answer(a, k)
	}
	return s, nil
}

// Run sets h = Aᴴg and p = (|A|²)ᵀw. Predict turns a row's entries of Ax and |A|²ν into the Z and V that are scored.
// It makes one pass over A if the likelihood can score a row at a time, and otherwise two.
func (s *ScoredSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, predict linop.RowFunc, keep Damper) error {
	y, l := s.y, s.y.Scores
	if s.predict, s.keep = predict, keep; l == nil {
		s.sweep.Run(h, p, x, nu, s.plainRow)
		return nil
	}
	y.SetGain(s.x)
	row := s.scoreRow
	if !l.ByRow() {
		s.sweep.Run(h, p, x, nu, s.predictRow)
		if err := l.ScoreAll(); err != nil {
			return err
		}
		row = s.answerRow
	}
	s.sweep.Run(h, p, x, nu, row)
	if y.Survey.PhaseBlind {
		floats.Scale(keep.Damp(&s.blindWeight, l.BlindWeight()), p)
	} else {
		s.floorColumns(p)
	}
	if y.Intercept {
		s.updateOffset()
	}
	return nil
}

// Finish ends an iteration whose cavity has been checked: it denoises, and learns the likelihood.
func (s *ScoredSweep) Finish() (Fit, error) {
	if s.y.Scores == nil {
		return s.y.Fit(Span{0, len(s.y.G)}), s.x.Denoise()
	}
	f := s.y.ScoredFit()
	if err := s.x.Denoise(); err != nil {
		return f, err
	}
	return f, s.y.Scores.LearnLikelihood()
}

func (s *ScoredSweep) place(a int, sum complex128, variance float64) int {
	y := s.y
	y.Fitted[a] = sum
	z, v := s.predict(a, sum+y.Offset, variance+y.OffsetVariance)
	return y.Predict(a, z, v)
}

func (s *ScoredSweep) answer(a, place int) (complex128, float64) {
	g, w := s.y.Message(place)
	return s.keep.DampComplex(&s.y.G[a], g), s.keep.Damp(&s.y.W[a], w)
}

// floorColumns keeps negative weights, which are no sign of divergence, from cancelling Σ_a |A_ai|² w_a.
func (s *ScoredSweep) floorColumns(p []float64) {
	if slices.Min(s.y.W) >= 0 {
		return
	}
	var weight float64
	for a, w := range s.y.W {
		weight += s.norms.Rows[a] * math.Abs(w)
	}
	least := leastColumnWeight * weight / floats.Sum(s.norms.Rows)
	for i, power := range s.norms.Cols {
		p[i] = max(p[i], least*power)
	}
}

// updateOffset is CB-AMP's update of the column of ones. Under a flat prior, x̂ = R and ν = Σ.
func (s *ScoredSweep) updateOffset() {
	y := s.y
	var shift complex128
	var precision, size float64
	for a, w := range y.W {
		shift, precision, size = shift+y.G[a], precision+w, size+math.Abs(w)
	}
	y.OffsetVariance = 1 / max(precision, leastColumnWeight*size)
	y.Offset = s.keep.DampComplex(&s.dampedOffset, y.Offset) + num.Scale(y.OffsetVariance, shift)
}
