package matrixcheck

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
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

	// Apart says that the two are sparse, and share at most half their rows. Among many random
	// sparse columns some always meet so, in their largest entries, and AMP allows for that.
	Apart bool

	// Overlap is the mean squared cosine of the suspects with all columns, over the 1/M of
	// independent entries. Low rank raises it, even if no two columns are alike.
	Overlap float64
}

// Group returns how many suspects one pass can examine: their chance overlaps add up.
func Group(rows int) int { return min(max(rows/32, 2), 32) }

// Closest finds the column that is most like one of the suspects. It takes a pass for each
// group of them, and one more if something shows. The first pass also finds any exact copy
// of a column for which matters, if set, is true.
func (g *Gram) Closest(suspects []int, matters func(column int) bool) Coherence {
	column, closest, overlap := 0, 0.0, 0.0
	for group := range slices.Chunk(suspects, Group(countPositive(g.w))) {
		product := g.product(group...)
		if matters != nil {
			// Two suspects have equal |Gx| by symmetry, and a copy of one shows in the overlaps.
			if copied, ok := findCopy(product, func(i int) bool { return matters(i) && !slices.Contains(group, i) }); ok {
				if found := g.Coherence(copied); found.Cosine > 0.7 { // as the columns' norms may be rough
					return found
				}
			}
			matters = nil
		}
		cosines := g.cosines(product, group...)
		if i := floats.MaxIdx(cosines); cosines[i] > closest {
			column, closest = i, cosines[i]
		}
		overlap += floats.Dot(cosines, cosines) * g.effectiveRows() / float64(len(suspects)*len(cosines))
	}
	var found Coherence
	if closest > smallCosine && g.mayResemble(column, suspects) {
		found = g.Coherence(column)
	}
	found.Overlap = overlap
	return found
}

// mayResemble is false if a column stood out only because its small cosines with the suspects
// added up. That saves a pass where the sweep gives its entries.
func (g *Gram) mayResemble(column int, suspects []int) bool {
	a, ok := g.sweep.(linop.Indexer)
	if !ok {
		return true
	}
	products := make([]complex128, len(suspects))
	for row, w := range g.w {
		if w > 0 {
			entry := num.Scale(w*math.Sqrt(g.c[column]), cmplx.Conj(a.At(row, column)))
			for k, j := range suspects {
				products[k] += entry * a.At(row, j)
			}
		}
	}
	for k, j := range suspects {
		if j != column && cmplx.Abs(products[k])*math.Sqrt(g.c[j]) > smallCosine {
			return true
		}
	}
	return false
}

// Coherence compares a column with all others, in one pass.
func (g *Gram) Coherence(column int) Coherence {
	cosines := g.cosines(g.product(column), column)
	_, copies := capability.Repeats(g.a) // a column has the rows of one
	count := min(max(int(g.effectiveRows()/3)/copies, 1), mostNeighbours)
	neighbours := num.Largest(len(cosines), count, func(i int) float64 { return cosines[i] })
	found := Coherence{Column: column, Nearest: neighbours[0], Cosine: cosines[neighbours[0]]}
	// Independent columns seldom exceed this, and then their span is not worth finding.
	usual := math.Sqrt((math.Log(float64(len(cosines))) + 3) * float64(copies) / float64(countPositive(g.w)))
	if found.Cosine <= max(smallCosine, usual) {
		return found
	}
	if found.Apart = g.apart(column, found.Nearest); !found.Apart && len(neighbours) > 2 {
		found.Spanned = g.spanned(column, slices.DeleteFunc(neighbours, func(i int) bool { return cosines[i] == 0 }))
	}
	return found
}

// Among is the coherence of a column with some others, which is by their span alone.
func (g *Gram) Among(column int, others []int) Coherence {
	return Coherence{Column: column, Nearest: others[0], Spanned: g.spanned(column, slices.Clone(others))}
}

func (g *Gram) apart(i, j int) bool {
	first, second := make([]complex128, len(g.w)), make([]complex128, len(g.w))
	g.readColumn(first, i)
	g.readColumn(second, j)
	var both, either int
	for row, entry := range first {
		if entry != 0 || second[row] != 0 {
			if either++; entry != 0 && second[row] != 0 {
				both++
			}
		}
	}
	return 3*both <= either
}

// product returns G times the sum of the given columns' unit vectors.
func (g *Gram) product(columns ...int) []complex128 {
	x := make([]complex128, len(g.c))
	for _, j := range columns {
		x[j] = 1
	}
	g.multiply(x, nil)
	return x
}

// findCopy uses the fact that parallel columns have equal |Gx| for every x.
func findCopy(product []complex128, matters func(int) bool) (column int, found bool) {
	seen := map[float32]int{}
	for i, z := range product {
		if matters(i) && z != 0 {
			seen[float32(num.Abs2(z))] = i
		}
	}
	for i, z := range product {
		if j, ok := seen[float32(num.Abs2(z))]; ok && j != i && math.Abs(num.Abs2(z)/num.Abs2(product[j])-1) < 1e-12 {
			return j, true
		}
	}
	return 0, false
}

// cosines turns that product into each column's inner product with the sum of the others.
// They last until the next product.
func (g *Gram) cosines(x []complex128, columns ...int) []float64 {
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
	a, ok := g.sweep.(linop.Indexer) // a sweep may be of a matrix of its own
	if !ok {
		a, ok = g.a.(linop.Indexer)
	}
	if ok {
		for row := range entries {
			entries[row] = a.At(row, j)
		}
		return
	}
	clear(g.scaled)
	g.scaled[j] = 1
	g.a.Forward(entries, g.rowPower, g.scaled, g.c)
}
