package matrixcheck

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/internal/base/num"
)

const probes = 6

// meanPower is |1ᴴB1|²/(MN), the squared singular value of the matrix of B's mean.
func (g *Gram) meanPower() float64 {
	z := make([]complex128, len(g.w))
	g.multiply(slices.Repeat([]complex128{1}, len(g.c)), z)
	rows, cols := g.size()
	return num.Abs2(cmplxs.Sum(z)) / (float64(rows) * float64(cols))
}

// offDiagonal estimates M times the mean of |G_ij|² off the diagonal, from
// E|(G−I)x|² = Σ|G_ij|². Parallel columns have equal |Gx| for every x, so the same
// products point out a suspect.
func (g *Gram) offDiagonal() (power float64, suspect int) {
	type sketch struct {
		column int
		moduli [probes]float64
	}
	sketches, rng := make([]sketch, len(g.c)), rand.New(rand.NewPCG(1, 2))
	for probe := range probes {
		x := g.random(rng)
		product := slices.Clone(x)
		g.multiply(product, nil)
		for i, v := range product {
			power += num.Abs2(v - x[i])
			sketches[i].column, sketches[i].moduli[probe] = i, math.Sqrt(num.Abs2(v))
		}
	}
	sketches = slices.DeleteFunc(sketches, func(s sketch) bool { return g.c[s.column] == 0 })
	slices.SortFunc(sketches, func(s, t sketch) int { return cmp.Compare(s.moduli[0], t.moduli[0]) })
	const window = 32
	least := math.Inf(1)
	for k, s := range sketches {
		for _, t := range sketches[max(0, k-window):k] {
			distance := 0.0
			for probe, modulus := range s.moduli {
				distance += math.Abs(modulus - t.moduli[probe])
			}
			if distance < least {
				least, suspect = distance, s.column
			}
		}
	}
	rows, cols := g.size()
	return power / probes * float64(rows) / (float64(cols) * float64(cols-1)), suspect
}

// closestPair tries the suspect, and a few columns spaced across the matrix. It also
// returns the least cosine of a spaced column with its nearest, if that is always its neighbour.
func (g *Gram) closestPair(suspect int) (closest Coherence, neighbours float64) {
	const spaced = 4
	closest, neighbours = g.Coherence(suspect), 1
	for k := range spaced {
		c := g.Coherence((2*k + 1) * len(g.c) / (2 * spaced))
		if neighbours = min(neighbours, c.Cosine); c.Nearest != c.Column+1 && c.Nearest != c.Column-1 {
			neighbours = 0
		}
		if c.Cosine > closest.Cosine {
			closest = c
		}
	}
	return closest, neighbours
}
