package eigen

import (
	"cmp"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/householder"
)

const epsilon = 0x1p-53

// tridiagonal diagonalises a real tridiagonal matrix by Cuppen's method. The matrix
// is two halves and a term ρ u uᵀ that couples them. In the halves' eigenvectors it
// is D + ρ z zᵀ, whose eigenvalues are the roots of a secular equation.
type tridiagonal struct {
	e           *gemm.Engine
	values      []float64 // the diagonal, then the eigenvalues, in no order
	offDiagonal []float64
	vectors     gemm.Matrix // in rows

	// Scratch space for a merge.
	z           []float64
	side        []side
	order       []int
	secular     secular
	mix, halves gemm.Matrix
}

// side tells in which half of its entries a vector is not zero.
type side int8

const (
	left side = iota
	both
	right
)

func newTridiagonal(e *gemm.Engine, diagonal, offDiagonal []float64) *tridiagonal {
	n := len(diagonal)
	return &tridiagonal{
		e: e, values: diagonal, offDiagonal: offDiagonal, z: make([]float64, n), side: make([]side, n),
		vectors: gemm.NewMatrix(n, n, 1), mix: gemm.NewMatrix(n, n, 1), halves: gemm.NewMatrix(n, n, 1),
	}
}

// rising returns the indices of the values from least to greatest, in order's memory.
func rising(order []int, values []float64) []int {
	order = order[:0]
	for k := range values {
		order = append(order, k)
	}
	slices.SortFunc(order, func(j, k int) int { return cmp.Or(cmp.Compare(values[j], values[k]), j-k) })
	return order
}

// solve diagonalises the block of order n that starts at first.
func (t *tridiagonal) solve(first, n int) {
	if n == 1 {
		t.vectors.Set(first, first, 1)
		return
	}
	half := n / 2
	coupling := t.offDiagonal[first+half-1]
	t.values[first+half-1] -= math.Abs(coupling)
	t.values[first+half] -= math.Abs(coupling)
	t.solve(first, half)
	t.solve(first+half, n-half)
	if t.e.Err() != nil {
		return
	}

	// u is (e_last ± e_first)/√2, so that z has unit length.
	d, vectors := t.values[first:][:n], t.vectors.View(first, first, n, n)
	for k := range n {
		if k < half {
			t.z[k], t.side[k] = vectors.Row(k)[half-1]/math.Sqrt2, left
		} else {
			t.z[k], t.side[k] = vectors.Row(k)[half]/math.Copysign(math.Sqrt2, coupling), right
		}
	}
	rho := 2 * math.Abs(coupling)
	if coupled := t.deflate(d, vectors, rho); len(coupled) > 0 {
		t.merge(d, vectors, rho, coupled)
	}
}

// deflate returns, by rising value, the vectors that the coupling moves by more than
// rounding. Of two with nearly equal values, it first rotates one out of the coupling.
func (t *tridiagonal) deflate(d []float64, vectors gemm.Matrix, rho float64) (coupled []int) {
	t.order = rising(t.order, d)
	// The whole matrix was scaled to about 1, and its reduction erred in proportion.
	z, tolerance := t.z, 8*epsilon*max(0.5, rho, -d[t.order[0]], d[t.order[len(d)-1]])
	coupled = t.order[:0]
	for _, k := range t.order {
		if rho*math.Abs(z[k]) <= tolerance {
			continue
		}
		if len(coupled) > 0 {
			j := coupled[len(coupled)-1]
			length := math.Sqrt(z[j]*z[j] + z[k]*z[k])
			cos, sin, gap := z[k]/length, z[j]/length, d[k]-d[j]
			if math.Abs(gap*cos*sin) <= tolerance {
				a, b := vectors.Row(j), vectors.Row(k)
				for i := range a {
					a[i], b[i] = cos*a[i]-sin*b[i], sin*a[i]+cos*b[i]
				}
				d[j], d[k], z[k] = d[j]+sin*sin*gap, d[k]-sin*sin*gap, length
				if t.side[j] != t.side[k] {
					t.side[k] = both
				}
				coupled = coupled[:len(coupled)-1]
			}
		}
		coupled = append(coupled, k)
	}
	return coupled
}

// merge replaces the coupled values and vectors by those of D + ρ z zᵀ.
func (t *tridiagonal) merge(d []float64, vectors gemm.Matrix, rho float64, coupled []int) {
	count, n, half := len(coupled), len(d), len(d)/2
	s := &t.secular
	s.reset(rho)
	// The old vectors are grouped by side, so that the products can skip their zeros.
	var start [right + 2]int
	for _, k := range coupled {
		s.add(d[k], t.z[k])
		for later := t.side[k] + 1; later <= right+1; later++ {
			start[later]++
		}
	}
	place, next := make([]int, count), start
	for j, k := range coupled {
		place[j] = next[t.side[k]]
		next[t.side[k]]++
	}

	t.each(count, s.findRoot)
	t.each(count, s.refitWeight)
	t.each(count, func(i int) {
		row := t.mix.Row(i)[:count]
		for j := range row {
			row[place[j]] = s.z[j] / s.distance(j, i)
		}
		scale := 1 / math.Sqrt(householder.SumSquares(row))
		for j := range row {
			row[j] *= scale
		}
		copy(t.halves.Row(place[i]), vectors.Row(coupled[i]))
	})

	// The vectors that stay move out of the way of the new ones.
	isCoupled := make([]bool, n)
	for _, k := range coupled {
		isCoupled[k] = true
	}
	vacant := count
	for k := range count {
		if !isCoupled[k] {
			vacant += slices.Index(isCoupled[vacant:], true)
			copy(vectors.Row(vacant), vectors.Row(k))
			d[vacant] = d[k]
			vacant++
		}
		d[k] = s.root(k)
	}
	product := func(from, to, column, columns int) {
		t.e.Mul(vectors.View(0, column, count, columns), 1, t.mix.View(0, from, count, to-from), t.halves.View(from, column, to-from, columns))
	}
	product(0, start[right], 0, half)
	product(start[both], count, half, n-half)
}

// each shares out calls that cost O(n) apiece, if there are enough.
func (t *tridiagonal) each(n int, work func(i int)) {
	const batch = 32
	t.e.Each((n+batch-1)/batch, func(_, task int) {
		for i := task * batch; i < min(n, (task+1)*batch); i++ {
			work(i)
		}
	})
}
