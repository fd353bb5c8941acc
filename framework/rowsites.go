package framework

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

// weakestSite is the least c·w of a row's site. A weaker one says no more, and 1/(C⁻¹)_aa − t would cancel.
const weakestSite = 1e-4

// rowSites lets full EP take a likelihood. Each row has a Gaussian site CN(u_a, t_a), which
// stands in for y_a and σ².
type rowSites struct {
	mean      []complex128 // u
	shift     []complex128 // u/t, by the row's place
	precision []float64    // 1/t
}

// startRowSites scores each row at what the sites of x alone predict.
func (s *fullState) startRowSites() error {
	y, n := s.y, len(s.y.Scores.Rows)
	s.rows = &rowSites{mean: make([]complex128, len(y.G)), shift: make([]complex128, n), precision: make([]float64, n)}
	s.a.Forward(y.G, y.W, s.siteMean, s.siteVariance)
	y.SetGain(s.x)
	for a, z := range y.G {
		y.Predict(a, z+y.Offset, y.W[a])
	}
	return y.Scores.ScoreAll()
}

// updateRowSites divides each row's posterior by its cavity, and damps 1/t and u/t:
//
//	t = 1/w − V        u = Z + g/w
func (s *fullState) updateRowSites() error {
	keep := s.keep
	if s.rows == nil {
		if err := s.startRowSites(); err != nil {
			return err
		}
		keep = 0
	}
	y, l, sites := s.y, s.y.Scores, s.rows
	share := 1.0
	if y.Survey.PhaseBlind {
		share = l.BlindWeight()
	}
	for k, a := range l.Rows {
		g, w := y.Message(k)
		most := l.Gain * l.Gain / l.C[k]
		w = min(max(share*w, weakestSite*most), most)
		t, u := max(1/w-l.V[k], y.NoiseOf(a)/(l.Gain*l.Gain)), num.Scale(1/l.Gain, l.Z[k])+num.Scale(1/w, g)
		s.noise[a] = 1 / keep.Damp(&sites.precision[k], 1/t)
		sites.mean[a] = num.Scale(s.noise[a], keep.DampComplex(&sites.shift[k], num.Scale(1/t, u)))
	}
	return l.LearnLikelihood()
}

// scoreRows follows a solve, and scores each row at its cavity:
//
//	V = 1/(C⁻¹)_aa − t        Z = u − (C⁻¹(u − Ar))_a/(C⁻¹)_aa
func (s *fullState) scoreRows() error {
	y := s.y
	y.SetGain(s.x)
	for _, a := range y.Scores.Rows {
		total := 1 / y.W[a]
		y.Predict(a, s.rows.mean[a]-num.Scale(total, y.G[a]), max(total-s.noise[a], 1e-14*total))
		y.Fitted[a] -= y.Offset
	}
	return y.Scores.ScoreAll()
}

// siteEvidence is what the evidence gains when each row's site is exchanged for the likelihood.
func (s *fullState) siteEvidence() float64 {
	if s.rows == nil {
		return 0
	}
	y, l := s.y, s.y.Scores
	logZ := make([]float64, len(l.Rows))
	if l.LogZ(logZ, l.Y, l.Z, l.C) != nil {
		return math.NaN()
	}
	var total float64
	for k, a := range l.Rows {
		total += s.x.SigmaScale*logZ[k] - math.Log(y.W[a]) + num.Abs2(num.Scale(1/math.Sqrt(y.W[a]), y.G[a]))
	}
	return total
}

// takeOutOffset follows a solve, and adds to its model a column of ones with a wide prior about
// the first guess of the intercept. By Sherman and Morrison that takes one more solve, for C⁻¹1.
func (s *fullState) takeOutOffset() error {
	x, y := s.x, s.y
	k, q := make([]complex128, len(x.Mean)), make([]complex128, len(y.G))
	ones := slices.Repeat([]complex128{1}, len(q))
	if _, err := s.solver.Step(k, x.CavityVariance, q, y.W, make([]complex128, len(k)), s.siteVariance, ones, s.noise); err != nil {
		return err
	}
	precision := y.Data.Rows / (100 * y.Data.Y)
	shift := num.Scale(precision, y.Survey.Offset)
	for a := range q {
		shift, precision = shift+y.G[a], precision+real(q[a])
	}
	y.Offset, s.logDet = num.Scale(1/precision, shift), s.logDet+math.Log(precision)
	for a := range q {
		y.G[a], y.W[a] = y.G[a]-y.Offset*q[a], max(y.W[a]-num.Abs2(q[a])/precision, 1e-14*y.W[a])
	}
	for i, p := range x.CavityVariance {
		x.CavityMean[i], x.CavityVariance[i] = x.CavityMean[i]-y.Offset*k[i], max(p-num.Abs2(k[i])/precision, 1e-14*p)
	}
	return nil
}
