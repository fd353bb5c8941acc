// Package matrixcheck measures how far a matrix is from those that CB-AMP is derived
// for: entries that are independent and of mean zero, whatever the norms of its rows
// and columns. It needs only passes over the matrix.
package matrixcheck

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Gram is G = BᴴB for B = diag(√w) A diag(√c), whose columns have norm 1. CB-AMP keeps
// a variance for each row and column, so it cannot tell B from A.
type Gram struct {
	a     linop.Operator
	sweep linop.Sweep
	w, c  []float64 // 0 for a zero row or column

	rowPower []float64 // of B, after a product
	scaled   []complex128
	unused   []float64
}

// NewGram takes the weights of A's rows, and the inverse squared norms that its columns
// then have. It changes neither.
func NewGram(a linop.Operator, sweep linop.Sweep, w, c []float64) *Gram {
	return &Gram{a, sweep, w, c, make([]float64, len(w)), make([]complex128, len(c)), make([]float64, len(c))}
}

// Balance gives the rows of B nearly equal norms too, by scaling rows and columns in
// turn. It returns nil if the squares of A's entries have no finite sum.
func Balance(a linop.Operator, sweep linop.Sweep) *Gram {
	const rounds = 4
	rows, cols := a.Dims()
	g, h := NewGram(a, sweep, make([]float64, rows), make([]float64, cols)), make([]complex128, cols)
	for round := range rounds {
		sweep.Run(h, g.unused, g.scaled, g.c, func(row int, _ complex128, v float64) (complex128, float64) {
			if g.w[row] = inverse(v); round == 0 {
				g.w[row] = 1
			}
			return 0, g.w[row]
		})
		for i, power := range g.unused {
			if g.c[i] = inverse(power); !(power <= math.MaxFloat64) {
				return nil
			}
		}
	}
	return g
}

func inverse(x float64) float64 {
	if math.IsInf(1/x, 0) {
		return 0
	}
	return 1 / x
}

// size counts the rows and columns that are not zero.
func (g *Gram) size() (rows, cols int) { return countPositive(g.w), countPositive(g.c) }

func countPositive(values []float64) (count int) {
	for _, v := range values {
		if v > 0 {
			count++
		}
	}
	return count
}

// multiply sets x to Gx, and leaves Bx in z unless that is nil.
func (g *Gram) multiply(x, z []complex128) {
	for i, c := range g.c {
		g.scaled[i] = num.Scale(math.Sqrt(c), x[i])
	}
	g.sweep.Run(x, g.unused, g.scaled, g.c, func(row int, product complex128, power float64) (complex128, float64) {
		if g.rowPower[row] = g.w[row] * power; z != nil {
			z[row] = num.Scale(math.Sqrt(g.w[row]), product)
		}
		return num.Scale(g.w[row], product), 0
	})
	for i, c := range g.c {
		x[i] = num.Scale(math.Sqrt(c), x[i])
	}
}

// random returns a vector of random phases, which is zero where a column is.
func (g *Gram) random(rng *rand.Rand) []complex128 {
	x := make([]complex128, len(g.c))
	for i, c := range g.c {
		if c > 0 {
			x[i] = cmplx.Rect(1, 2*math.Pi*rng.Float64())
		}
	}
	return x
}

// Excess is the largest eigenvalue of a balanced G over the edge of the Marchenko-Pastur
// law, (1+√(N/M))². It is at most about 1 for independent entries. Power iteration bounds it from below.
func (g *Gram) Excess() float64 {
	const steps = 10
	x, largest := g.random(rand.New(rand.NewPCG(1, 1))), 0.0
	for range steps {
		g.multiply(x, nil)
		largest = cmplxs.Norm(x, 2)
		cmplxs.ScaleReal(1/largest, x)
	}
	return largest / g.edge()
}

func (g *Gram) edge() float64 {
	rows, cols := g.size()
	return math.Pow(1+math.Sqrt(float64(cols)/float64(rows)), 2)
}
