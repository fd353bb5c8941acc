package check

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
)

// probedEntries bounds the entries of A that a probe reads beyond its first pass.
const probedEntries = 1 << 18

// clusterReach is how far to either side of an entry its cluster is followed.
const clusterReach = 16

// Columns is what a probe found of the columns that carry the estimate.
type Columns struct {
	matrixcheck.Coherence
	Parallel bool // to the nearest, more than AMP allows for
}

// Dependent is above the 0.4 to 0.85 that independent columns have.
func (c Columns) Dependent() bool { return c.Spanned > 0.9 }

// Coherent reports either.
func (c Columns) Coherent() bool { return c.Parallel || c.Dependent() }

// ColumnsOfA counts those of the user's matrix, which a joint batch repeats.
func (d *Diagnostics) ColumnsOfA() int {
	_, copies := capability.Repeats(d.Model.A)
	return d.Model.Unknowns / copies
}

// Part is the rows that a sweep covers, if not all.
type Part struct {
	loop.Span
	Powers []float64 // proportional to those of all the rows
}

// ExamineColumns probes the columns of the entries that stand out most, with the rows
// weighted as the run weighs them. The part is nil if the sweep covers every row.
func ExamineColumns(r *loop.Run, sweep linop.Sweep, part *Part) Columns {
	x, m, scales := r.X, r.Model, make([]float64, len(r.X.Mean))
	for i, sigma := range x.CavityVariance {
		scales[i] = sigma / x.SigmaScale // Σ_i is 1/‖column i‖²
	}
	weights := r.Y.W
	if r.Y.Signal > 0 {
		weights = evenWeights(r, sweep, scales)
	}
	for _, i := range x.Unmeasured {
		scales[i] = 0
	}
	rows, cols := r.Y.Data.Rows, m.Unknowns
	if part != nil && part.To-part.From < len(weights) {
		some := make([]float64, len(weights))
		copy(loop.Within(part.Span, some), loop.Within(part.Span, weights))
		var share, total float64
		for a, w := range weights {
			if v := part.Powers[a]; w > 0 && v > 0 {
				share, total = share+some[a]*v, total+w*v
			}
		}
		floats.Scale(total/share, scales)
		weights, rows = some, rows*share/total
	}
	strength := func(i int) float64 { return num.Abs2(x.Mean[i]) / x.CavityVariance[i] }
	suspects := num.Largest(cols, matrixcheck.Group(int(rows))*min(1+probedEntries/(len(r.Y.G)*cols), 8), strength)
	var nonZero func(int) bool
	if m.Matrix.Fourier() == nil { // whose columns are all alike, so that any one tells
		nonZero = func(i int) bool { return strength(i) > 1 }
	}
	gram := matrixcheck.NewGram(m.A, sweep, weights, scales)
	found := gram.Closest(suspects, nonZero)
	_, copies := capability.Repeats(m.A) // a column of a joint batch has the rows of one
	chance := math.Sqrt(1 - math.Exp(-x.SigmaScale*(math.Log(float64(len(scales)))+8)/max(rows/float64(copies)-1, 1)))
	parallel := !found.Apart && found.Cosine > max(chance, cosineLimit(m.Rotated(), scales[:cols]))
	// Across a gap in the spectrum no two columns are alike, but a run of them spans its middle one.
	if nonZero == nil && found.Cosine > 0 && !parallel {
		if column, around := largestCluster(suspects, cols, min(int(rows)/6, clusterReach), strength); len(around) > 2 {
			if among := gram.Among(column, around); among.Spanned > found.Spanned {
				found.Column, found.Nearest, found.Spanned = among.Column, among.Nearest, among.Spanned
			}
		}
	}
	if copies > 1 {
		found.Column, found.Nearest = found.Column%(len(scales)/copies), found.Nearest%(len(scales)/copies)
	}
	return Columns{found, parallel}
}

// largestCluster returns the suspect with the most entries that stand out within reach of it, and those, the nearest first.
func largestCluster(suspects []int, cols, reach int, strength func(int) float64) (column int, around []int) {
	for _, i := range suspects {
		var own []int
		for step := 1; step <= reach; step++ {
			for _, j := range [2]int{i - step, i + step} {
				if j >= 0 && j < cols && strength(j) > 1 {
					own = append(own, j)
				}
			}
		}
		if len(own) > len(around) {
			column, around = i, own
		}
	}
	return column, around
}

// evenWeights gives every measured row the same norm, and sets the columns' scales to match.
// Under a likelihood or unequal noise, so few rows may carry the run's own weight that
// columns would look parallel by chance.
func evenWeights(r *loop.Run, sweep linop.Sweep, scales []float64) []float64 {
	n, _ := r.Model.Matrix.Norms() // the run has found them already
	weights, unused := make([]float64, len(n.Rows)), make([]complex128, len(scales))
	sweep.Run(unused, scales, r.X.Mean, r.X.Variance, func(a int, _ complex128, _ float64) (complex128, float64) {
		if r.Y.Measured(a) {
			weights[a] = 1 / n.Rows[a]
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
