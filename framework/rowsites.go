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
	y, n := s.y, len(s.y.scores.rows)
	s.rows = &rowSites{mean: make([]complex128, len(y.g)), shift: make([]complex128, n), precision: make([]float64, n)}
	s.a.Forward(y.g, y.w, s.siteMean, s.siteVariance)
	y.setGain(s.x)
	for a, z := range y.g {
		y.predict(a, z+y.offset, y.w[a])
	}
	return y.scores.scoreAll()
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
	y, l, sites := s.y, s.y.scores, s.rows
	share := 1.0
	if y.survey.PhaseBlind {
		share = l.blindWeight()
	}
	for k, a := range l.rows {
		g, w := y.message(k)
		most := l.gain * l.gain / l.c[k]
		w = min(max(share*w, weakestSite*most), most)
		t, u := max(1/w-l.v[k], y.noiseOf(a)/(l.gain*l.gain)), num.Scale(1/l.gain, l.z[k])+num.Scale(1/w, g)
		s.noise[a] = 1 / keep.damp(&sites.precision[k], 1/t)
		sites.mean[a] = num.Scale(s.noise[a], keep.dampComplex(&sites.shift[k], num.Scale(1/t, u)))
	}
	return l.learn()
}

// scoreRows follows a solve, and scores each row at its cavity:
//
//	V = 1/(C⁻¹)_aa − t        Z = u − (C⁻¹(u − Ar))_a/(C⁻¹)_aa
func (s *fullState) scoreRows() error {
	y := s.y
	y.setGain(s.x)
	for _, a := range y.scores.rows {
		total := 1 / y.w[a]
		y.predict(a, s.rows.mean[a]-num.Scale(total, y.g[a]), max(total-s.noise[a], 1e-14*total))
		y.fitted[a] -= y.offset
	}
	return y.scores.scoreAll()
}

// siteEvidence is what the evidence gains when each row's site is exchanged for the likelihood.
func (s *fullState) siteEvidence() float64 {
	if s.rows == nil {
		return 0
	}
	y, l := s.y, s.y.scores
	logZ := make([]float64, len(l.rows))
	if l.LogZ(logZ, l.y, l.z, l.c) != nil {
		return math.NaN()
	}
	var total float64
	for k, a := range l.rows {
		total += s.x.sigmaScale*logZ[k] - math.Log(y.w[a]) + num.Abs2(num.Scale(1/math.Sqrt(y.w[a]), y.g[a]))
	}
	return total
}

// takeOutOffset follows a solve, and adds to its model a column of ones with a wide prior about
// the first guess of the intercept. By Sherman and Morrison that takes one more solve, for C⁻¹1.
func (s *fullState) takeOutOffset() error {
	x, y := s.x, s.y
	k, q := make([]complex128, len(x.mean)), make([]complex128, len(y.g))
	ones := slices.Repeat([]complex128{1}, len(q))
	if _, err := s.solver.Step(k, x.cavityVariance, q, y.w, make([]complex128, len(k)), s.siteVariance, ones, s.noise); err != nil {
		return err
	}
	precision := y.data.rows / (100 * y.data.y)
	shift := num.Scale(precision, y.survey.Offset)
	for a := range q {
		shift, precision = shift+y.g[a], precision+real(q[a])
	}
	y.offset, s.logDet = num.Scale(1/precision, shift), s.logDet+math.Log(precision)
	for a := range q {
		y.g[a], y.w[a] = y.g[a]-y.offset*q[a], max(y.w[a]-num.Abs2(q[a])/precision, 1e-14*y.w[a])
	}
	for i, p := range x.cavityVariance {
		x.cavityMean[i], x.cavityVariance[i] = x.cavityMean[i]-y.offset*k[i], max(p-num.Abs2(k[i])/precision, 1e-14*p)
	}
	return nil
}
