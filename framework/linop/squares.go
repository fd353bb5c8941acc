package linop

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	maxStoredSquares = 1 << 18 // entries; more would outweigh a fast operator's own products
	maxUnitProbes    = 1024
	randomProbes     = 128 // on each side
)

// squares stands for |A|². Its methods overwrite their first argument.
type squares interface {
	forward(v, nu []float64)
	adjoint(p, w []float64)
}

// probeSquares finds |A|², or a model of it, from the products with A.
func probeSquares(rows, cols int, forward, adjoint func(out, in []complex128)) squares {
	if min(rows, cols) > maxUnitProbes {
		rng := rand.New(rand.NewPCG(1, 2))
		return newRankOne(randomNorms(rng, forward, rows, cols), randomNorms(rng, adjoint, cols, rows))
	}
	// Unit vectors on the shorter side reach every entry.
	eachSquare := func(visit func(a, i int, square float64)) {
		if cols < rows {
			byColumns(forward, rows, cols, visit)
		} else {
			byColumns(adjoint, cols, rows, func(i, a int, square float64) { visit(a, i, square) })
		}
	}
	if rows*cols <= maxStoredSquares {
		stored := make(storedSquares, rows*cols)
		eachSquare(func(a, i int, square float64) { stored[a*cols+i] = square })
		return stored
	}
	rowNorms, columnNorms := make([]float64, rows), make([]float64, cols)
	eachSquare(func(a, i int, square float64) {
		rowNorms[a] += square
		columnNorms[i] += square
	})
	return newRankOne(rowNorms, columnNorms)
}

// byColumns visits the squared modulus of every entry of a product's matrix.
func byColumns(product func(out, in []complex128), rows, cols int, visit func(row, col int, square float64)) {
	out, in := make([]complex128, rows), make([]complex128, cols)
	for col := range in {
		clear(in)
		clear(out)
		in[col] = 1
		product(out, in)
		for row, entry := range out {
			visit(row, col, num.Abs2(entry))
		}
	}
}

// randomNorms estimates the squared norm of each row of a product, as the mean of
// |(Ax)_a|² over vectors x of random phases.
func randomNorms(rng *rand.Rand, product func(out, in []complex128), rows, cols int) []float64 {
	norms, out, in := make([]float64, rows), make([]complex128, rows), make([]complex128, cols)
	phases := [4]complex128{1, 1i, -1, -1i}
	for range randomProbes {
		for i := range in {
			in[i] = phases[rng.Uint64()%4]
		}
		clear(out)
		product(out, in)
		for a, z := range out {
			norms[a] += num.Abs2(z) / randomProbes
		}
	}
	shrink(norms)
	return norms
}

// shrink takes out of estimated norms the share of their scatter that is due to
// probing, so that equal norms come out equal. A logarithm has the variance
// 1/randomProbes; one that lies far from the rest is left alone.
func shrink(norms []float64) {
	var logs []float64
	for _, n := range norms {
		if n > 0 {
			logs = append(logs, math.Log(n))
		}
	}
	if len(logs) == 0 {
		return
	}
	slices.Sort(logs)
	const variance = 1.0 / randomProbes
	// The median of such an estimate lies below its mean by a third of the variance.
	centre, scatter := logs[len(logs)/2]+variance/3, 0.0
	for _, l := range logs {
		scatter += (l - centre) * (l - centre) / float64(len(logs))
	}
	keep := max(0, 1-variance/scatter)
	for a, n := range norms {
		if d := math.Log(n) - centre; d*d < 36*variance {
			norms[a] = math.Exp(centre + keep*d)
		}
	}
}

// storedSquares holds |A|² in row-major order.
type storedSquares []float64

func (s storedSquares) forward(v, nu []float64) {
	for a := range v {
		v[a] = dot(nu, s[a*len(nu):])
	}
}

func (s storedSquares) adjoint(p, w []float64) {
	clear(p)
	for a, weight := range w {
		for i, square := range s[a*len(p):][:len(p)] {
			p[i] += weight * square
		}
	}
}

// rankOne is the model |A_ai|² = rows[a]·cols[i].
type rankOne struct{ rows, cols []float64 }

func newRankOne(rowNorms, columnNorms []float64) rankOne {
	if total := sum(columnNorms); total > 0 {
		for i := range columnNorms {
			columnNorms[i] /= total
		}
	}
	return rankOne{rowNorms, columnNorms}
}

func (r rankOne) forward(v, nu []float64) { setScaled(v, dot(r.cols, nu), r.rows) }

func (r rankOne) adjoint(p, w []float64) { setScaled(p, dot(r.rows, w), r.cols) }

func dot(a, b []float64) (total float64) {
	for i, v := range b[:len(a)] {
		total += a[i] * v
	}
	return total
}

func setScaled(dst []float64, factor float64, src []float64) {
	for i, v := range src {
		dst[i] = factor * v
	}
}
