package framework

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
)

// probedEntries bounds the entries of A that a probe reads beyond its first pass.
const probedEntries = 1 << 18

// columnCheck is what a probe found of the columns that carry the estimate.
type columnCheck struct {
	matrixcheck.Coherence
	parallel bool // to the nearest, more than AMP allows for
}

// dependent is above the 0.4 to 0.85 that independent columns have.
func (c columnCheck) dependent() bool { return c.Spanned > 0.9 }

func (c columnCheck) coherent() bool { return c.parallel || c.dependent() }

// examineColumns probes the columns of the entries that stand out most, with the rows
// weighted as the run weighs them. The sweep covers the given ones.
func (s *ampState) examineColumns(m model, swept span) columnCheck {
	x, scales := s.x, make([]float64, len(s.x.mean))
	for i, sigma := range x.cavityVariance {
		scales[i] = sigma / x.sigmaScale // Σ_i is 1/‖column i‖²
	}
	weights := s.y.w
	if s.y.signal > 0 {
		weights = s.evenWeights(m, scales)
	}
	for _, i := range x.unmeasured {
		scales[i] = 0
	}
	rows, cols := s.y.data.rows, x.moments[0].to
	if swept.to-swept.from < len(weights) {
		some := make([]float64, len(weights))
		copy(within(swept, some), within(swept, weights))
		var share, total float64
		for a, w := range weights {
			if v := s.v[a]; w > 0 && v > 0 { // V is proportional to the row's power
				share, total = share+some[a]*v, total+w*v
			}
		}
		floats.Scale(total/share, scales)
		weights, rows = some, rows*share/total
	}
	strength := func(i int) float64 { return num.Abs2(x.mean[i]) / x.cavityVariance[i] }
	suspects := num.Largest(cols, matrixcheck.Group(int(rows))*min(1+probedEntries/(len(s.y.g)*cols), 8), strength)
	var nonZero func(int) bool
	if !m.fourier() { // whose columns are all alike, so that any one tells
		nonZero = func(i int) bool { return strength(i) > 1 }
	}
	found := matrixcheck.NewGram(m.a, s.sweep, weights, scales).Closest(suspects, nonZero)
	chance := math.Sqrt(1 - math.Exp(-x.sigmaScale*(math.Log(float64(len(scales)))+8)/max(rows-1, 1)))
	return columnCheck{found, found.Cosine > max(chance, cosineLimit(m.rotated, scales[:cols]))}
}

// evenWeights gives every measured row the same norm, and sets the columns' scales to match.
// Under a likelihood or unequal noise, so few rows may carry the run's own weight that
// columns would look parallel by chance.
func (s *ampState) evenWeights(m model, scales []float64) []float64 {
	n, _ := m.matrix.norms() // the run has found them already
	weights, unused := make([]float64, len(n.rows)), make([]complex128, len(scales))
	s.sweep.Run(unused, scales, s.x.mean, s.x.variance, func(a int, _ complex128, _ float64) (complex128, float64) {
		if s.y.floor[a] <= math.MaxFloat64 {
			weights[a] = 1 / n.rows[a]
		}
		return 0, weights[a]
	})
	for i, power := range scales {
		if power > 0 {
			scales[i] = 1 / power
		}
	}
	return weights
}

// cosineLimit is higher after a rotation, which allows for correlations that the rows
// can undo. But if the columns' norms typically differ by over a factor of two, a strong
// column can still hide its weak neighbour.
func cosineLimit(rotated bool, scales []float64) float64 {
	if !rotated {
		return 0.3
	}
	var logScale stats.Mean
	for i := 0; i < len(scales); i += 1 + len(scales)/1024 {
		if scales[i] > 0 {
			logScale.Add(math.Log(scales[i]))
		}
	}
	if logScale.Spread() > math.Log(4) {
		return 0.6
	}
	return 0.85
}
