package matrixcheck

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	mostNeighbours = 32
	sketchRows     = 512

	// smallCosine is too small for that many neighbours to add up to a column.
	smallCosine = 0.15
)

// Coherence is how like other columns of B one of them is. AMP takes columns to be
// nearly orthogonal; where they are not it can settle on a wrong x, whose residual looks right.
type Coherence struct {
	Column, Nearest int
	Cosine          float64 // between those two
	Spanned         float64 // the share of the column's power in the span of its neighbours
}

// Coherence finds the column that is most like one of the suspects, in at most two
// passes. Chance overlaps add up, so there should be 32 rows for each suspect.
func (g *Gram) Coherence(suspects ...int) Coherence {
	column, cosines := suspects[0], g.cosines(suspects...)
	if len(suspects) > 1 {
		if column = floats.MaxIdx(cosines); !(cosines[column] > smallCosine) {
			return Coherence{}
		}
		cosines = g.cosines(column)
	}
	count := min(max(int(g.effectiveRows()/3), 1), mostNeighbours)
	neighbours := num.Largest(len(cosines), count, func(i int) float64 { return cosines[i] })
	found := Coherence{Column: column, Nearest: neighbours[0], Cosine: cosines[neighbours[0]]}
	if found.Cosine > smallCosine && len(neighbours) > 2 {
		found.Spanned = g.spanned(column, slices.DeleteFunc(neighbours, func(i int) bool { return cosines[i] == 0 }))
	}
	return found
}

// cosines returns each column's inner product with the sum of the given others.
// They last until the next product.
func (g *Gram) cosines(columns ...int) []float64 {
	x := make([]complex128, len(g.c))
	for _, j := range columns {
		x[j] = 1
	}
	g.multiply(x, nil)
	for _, j := range columns {
		if x[j]--; g.c[j] == 0 || len(columns) == 1 {
			x[j] = 0
		}
	}
	for i, z := range x {
		g.unused[i] = math.Sqrt(num.Abs2(z))
	}
	return g.unused
}

// effectiveRows is how many rows count, when some weigh far less than others.
func (g *Gram) effectiveRows() float64 {
	sum := floats.Sum(g.rowPower)
	return sum*sum/max(floats.Dot(g.rowPower, g.rowPower), math.SmallestNonzeroFloat64) + 0.5
}

// spanned orthogonalises the column against its neighbours. Tall columns are first
// folded, with random signs, into a few rows, which keeps their angles.
func (g *Gram) spanned(column int, neighbours []int) float64 {
	rng := rand.New(rand.NewPCG(1, 1))
	factors, entries := make([]float64, len(g.w)), make([]complex128, len(g.w))
	for row, w := range g.w {
		factors[row] = float64(2*rng.IntN(2)-1) * math.Sqrt(w)
	}
	var basis [][]complex128
	var outside float64
	for _, j := range append(neighbours, column) {
		v := make([]complex128, min(len(g.w), sketchRows))
		g.readColumn(entries, j)
		for row, entry := range entries {
			v[row%len(v)] += num.Scale(factors[row], entry)
		}
		cmplxs.ScaleReal(1/cmplxs.Norm(v, 2), v)
		for _, b := range basis {
			cmplxs.AddScaled(v, -cmplxs.Dot(b, v), b)
		}
		if outside = real(cmplxs.Dot(v, v)); outside > 1e-12 {
			cmplxs.ScaleReal(1/math.Sqrt(outside), v)
			basis = append(basis, v)
		}
	}
	return 1 - outside
}

func (g *Gram) readColumn(entries []complex128, j int) {
	if a, ok := g.a.(linop.Indexer); ok {
		for row := range entries {
			entries[row] = a.At(row, j)
		}
		return
	}
	clear(g.scaled)
	g.scaled[j] = 1
	g.a.Forward(entries, g.rowPower, g.scaled, g.c)
}
