package framework

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// leastColumnWeight is the share of a column's positive weights that negative ones may leave.
const leastColumnWeight = 0.05

// likelihoodAMP is CB-AMP with the likelihood's g and w in place of (y − Z)/(σ²+V) and 1/(σ²+V).
// An intercept is one more unknown, with a column of ones and a flat prior.
type likelihoodAMP struct {
	*ampState
	norms        norms
	blindWeight  float64
	dampedOffset complex128

	scoreRow, predictRow, answerRow linop.RowFunc
}

func runLikelihoodAMP(ctx context.Context, r *run, plain *ampState) attempt {
	n, err := r.model.matrix.norms()
	if err = cmp.Or(err, r.calibrate(n.rows, 1)); err != nil {
		return attempt{err: err}
	}
	if r.y.survey.PhaseBlind {
		r.options.Damping = cmp.Or(r.options.Damping, score.BlindDamping)
	}
	s, y, l := &likelihoodAMP{ampState: plain, norms: n}, r.y, r.y.scores
	s.predictRow = func(a int, sum complex128, variance float64) (complex128, float64) {
		s.predict(a, sum, variance)
		return 0, 0
	}
	s.answerRow = func(a int, _ complex128, _ float64) (complex128, float64) { return s.answer(a, l.place[a]) }
	s.scoreRow = func(a int, sum complex128, variance float64) (complex128, float64) {
		k := s.predict(a, sum, variance)
		if k >= 0 {
			l.g[k], l.w[k] = l.ScoreRow(y.values[a], l.z[k], l.c[k])
		}
		return s.answer(a, k)
	}
	return r.iterate(ctx, s, s.sweep.Kernel())
}

// iterate makes one pass over A if the likelihood can score a row at a time, and otherwise two.
func (s *likelihoodAMP) iterate(keep damper) (fit, error) {
	x, y, l := s.x, s.y, s.y.scores
	s.keep = keep
	y.setGain(x)
	row := s.scoreRow
	if !l.ByRow() {
		s.sweep.Run(x.cavityMean, x.cavityVariance, x.mean, x.variance, s.predictRow)
		if err := l.scoreAll(); err != nil {
			return fit{}, err
		}
		row = s.answerRow
	}
	s.sweep.Run(x.cavityMean, x.cavityVariance, x.mean, x.variance, row)
	if y.survey.PhaseBlind {
		floats.Scale(keep.damp(&s.blindWeight, l.blindWeight()), x.cavityVariance)
	} else {
		s.floorColumns()
	}
	if y.intercept {
		s.updateOffset()
	}
	x.workers.each(s.eachColumns)
	f := y.scoredFit()
	if err := x.denoise(); err != nil {
		return f, err
	}
	return f, l.learn()
}

func (s *likelihoodAMP) predict(a int, sum complex128, variance float64) int {
	y := s.y
	y.fitted[a] = sum
	v := s.keep.damp(&s.v[a], variance+y.offsetVariance)
	return y.predict(a, sum+y.offset-num.Scale(v, y.g[a]), v)
}

func (s *likelihoodAMP) answer(a, place int) (complex128, float64) {
	g, w := s.y.message(place)
	return s.keep.dampComplex(&s.y.g[a], g), s.keep.damp(&s.y.w[a], w)
}

// floorColumns keeps negative weights, which are no sign of divergence, from cancelling Σ_a |A_ai|² w_a.
func (s *likelihoodAMP) floorColumns() {
	if slices.Min(s.y.w) >= 0 {
		return
	}
	var weight float64
	for a, w := range s.y.w {
		weight += s.norms.rows[a] * math.Abs(w)
	}
	least := leastColumnWeight * weight / floats.Sum(s.norms.rows)
	for i, power := range s.norms.cols {
		s.x.cavityVariance[i] = max(s.x.cavityVariance[i], least*power)
	}
}

// updateOffset is updateColumns for the column of ones. Under a flat prior, x̂ = R and ν = Σ.
func (s *likelihoodAMP) updateOffset() {
	y := s.y
	var shift complex128
	var precision, size float64
	for a, w := range y.w {
		shift, precision, size = shift+y.g[a], precision+w, size+math.Abs(w)
	}
	y.offsetVariance = 1 / max(precision, leastColumnWeight*size)
	y.offset = s.keep.dampComplex(&s.dampedOffset, y.offset) + num.Scale(y.offsetVariance, shift)
}
