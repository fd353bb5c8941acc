package framework

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/num"
	"github.com/cbamp/cbamp/internal/sample"
)

const (
	mostNeighbours = 32
	sketchRows     = 512

	// faintCosine is too small for that many neighbours to add up to a column.
	faintCosine = 0.15
)

// likeness is how like other columns of A one of them is, with the rows weighted
// as the run weighs them. AMP takes columns to be nearly orthogonal; where they
// are not it can settle on a wrong x, whose residual looks right.
type likeness struct {
	column, nearest int
	cosine          float64 // between those two
	own             float64 // the share of the column's power outside the span of its neighbours
}

// probeColumns examines the columns that carry the estimate, in two sweeps. The
// first looks at many together, as far as the number of rows keeps chance overlaps
// small, and the second at the most suspect. It overwrites the run's scratch space.
func (s *messages) probeColumns() likeness {
	strength := func(i int) float64 { return num.Abs2(s.mean[i]) / s.cavityVariance[i] }
	together := min(max(int(s.data.rows)/32, 2), 32)
	strongest := largest(s.split, together, strength)
	if len(s.mean) < 2 {
		return likeness{own: 1}
	}
	cosines := s.overlaps(strongest)
	column := largest(len(cosines), 1, func(i int) float64 { return cosines[i] })[0]
	if !(cosines[column] > faintCosine) {
		return likeness{own: 1}
	}
	cosines = s.overlaps([]int{column})
	neighbours := largest(len(cosines), min(max(int(s.tellingRows()/3), 1), mostNeighbours), func(i int) float64 { return cosines[i] })
	found := likeness{column, neighbours[0], cosines[neighbours[0]], 1}
	if found.cosine > faintCosine && len(neighbours) > 2 {
		found.own = s.ownShare(column, slices.DeleteFunc(neighbours, func(i int) bool { return cosines[i] == 0 }))
	}
	return found
}

// tellingRows is how many rows count, when some weigh far less than others.
func (s *messages) tellingRows() float64 {
	var sum, squares float64
	for row, weight := range s.weight {
		if weight > 0 && !math.IsInf(s.floor[row], 1) {
			share := weight * s.floor[row] // the floor is proportional to the row's power
			sum, squares = sum+share, squares+share*share
		}
	}
	return sum*sum/max(squares, math.SmallestNonzeroFloat64) + 0.5
}

// unequal reports whether the columns' norms typically differ by over a factor of two.
func (s *messages) unequal() bool {
	var logPower sample.Mean
	for i := 0; i < s.split; i += 1 + s.split/1024 {
		if _, unmeasured := slices.BinarySearch(s.unmeasured, i); !unmeasured {
			logPower.Add(math.Log(s.cavityVariance[i]))
		}
	}
	return logPower.Spread() > math.Log(4)
}

// overlaps returns each column's inner product with the sum of the given others,
// all scaled to unit norm.
func (s *messages) overlaps(columns []int) []float64 {
	x, h, p := s.anchor, s.nextMean, s.nextVariance
	clear(x)
	for _, j := range columns {
		if _, unmeasured := slices.BinarySearch(s.unmeasured, j); !unmeasured {
			x[j] = complex(math.Sqrt(s.cavityVariance[j]/s.sigmaScale), 0) // Σ_j is 1/‖column j‖²
		}
	}
	s.sweep.Run(h, p, x, s.variance, func(row int, z complex128, _ float64) (complex128, float64) {
		return num.Scale(s.weight[row], z), s.weight[row]
	})
	for i, power := range p {
		if p[i] = 0; power > 0 && (len(columns) > 1 || i != columns[0]) {
			p[i] = cmplx.Abs(h[i]-num.Scale(power, x[i])) / math.Sqrt(power)
		}
	}
	return p
}

// ownShare orthogonalises the column against its neighbours. Tall columns are
// first folded, with random signs, into a few rows, which keeps their angles.
func (s *messages) ownShare(column int, neighbours []int) float64 {
	rng := rand.New(rand.NewPCG(1, 1))
	factors := make([]float64, len(s.y))
	for row := range factors {
		factors[row] = float64(2*rng.IntN(2)-1) * math.Sqrt(s.weight[row])
	}
	var basis [][]complex128
	var share float64
	for _, j := range append(neighbours, column) {
		v := make([]complex128, min(len(s.y), sketchRows))
		for row, entry := range s.column(j) {
			v[row%len(v)] += num.Scale(factors[row], entry)
		}
		cmplxs.ScaleReal(1/cmplxs.Norm(v, 2), v)
		for _, b := range basis {
			cmplxs.AddScaled(v, -cmplxs.Dot(b, v), b)
		}
		if share = real(cmplxs.Dot(v, v)); share > 1e-12 {
			cmplxs.ScaleReal(1/math.Sqrt(share), v)
			basis = append(basis, v)
		}
	}
	return share
}

// column returns a column of A, in scratch space.
func (s *messages) column(j int) []complex128 {
	if a, ok := s.a.(linop.Indexer); ok {
		for row := range s.g {
			s.g[row] = a.At(row, j)
		}
		return s.g
	}
	clear(s.anchor)
	s.anchor[j] = 1
	s.a.Forward(s.g, s.misfit, s.anchor, s.variance)
	return s.g
}

// largest returns the indices below n that have the highest scores, highest first.
func largest(n, count int, score func(int) float64) (best []int) {
	for i := range n {
		if len(best) < count || score(i) > score(best[count-1]) {
			at, _ := slices.BinarySearchFunc(best, i, func(a, b int) int { return cmp.Compare(score(b), score(a)) })
			best = slices.Insert(best, at, i)
			best = best[:min(len(best), count)]
		}
	}
	return best
}
