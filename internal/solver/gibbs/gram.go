package gibbs

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/dense"
)

const (
	mostColumns = 1 << 15
	mostEntries = 1 << 25

	// AᴴA is stored up to so many words. Beyond that a row of it takes a pass over A, which must then be small.
	mostStored      = 1 << 25
	mostUnstored    = 1 << 22
	mostGramProduct = 1e11
)

// Gram is G = AᴴA, in units in which the mean of its diagonal is 1. For a real x it is
// the real part of that. Any number of samplers may share one.
type Gram struct {
	a, stored gemm.Matrix // a holds Re A over Im A if only x is real
	toeplitz  []float64   // if set, G_ji is its entry N − 1 + i − j
	diagonal  []float64
	unit      float64 // of A
	stacked   bool
	Kernel    string
}

// CheckSize refuses a matrix that is too large, without reading it.
func CheckSize(rows, cols int) error {
	m, n := float64(rows), float64(cols)
	switch {
	case cols > mostColumns:
		return fmt.Errorf("it takes at most %d columns", mostColumns)
	case m*n > mostEntries || m*n > mostUnstored && (2*n*n > mostStored || m*n*n > mostGramProduct):
		return fmt.Errorf("the products of its columns would take %.2g operations", m*n*n)
	}
	return buffer.Check(16*m*n + 8*min(2*n*n, mostStored))
}

// NewGram takes a finite A that is not zero, and has passed [CheckSize].
func NewGram(ctx context.Context, a linop.Operator, realSignal bool, threads int) (*Gram, error) {
	rows, n := a.Dims()
	team := parallel.NewTeam(threads, rows*n>>14)
	defer team.Close()
	e, err := gemm.NewEngine(ctx, team)
	if err != nil {
		return nil, err
	}
	g := &Gram{diagonal: make([]float64, n), stacked: realSignal && !capability.IsReal(a), Kernel: e.Kernel()}
	width := 2
	if realSignal && !g.stacked {
		width = 1
	}
	if g.a = dense.Copy(e, a, width); g.stacked {
		whole := g.a
		g.a = gemm.NewMatrix(2*rows, n, 1)
		for k, z := range buffer.Complex(whole.Words) {
			g.a.Words[k], g.a.Words[rows*n+k] = real(z), imag(z)
		}
	}
	for row := range g.a.Rows {
		for i := range n {
			g.diagonal[i] += num.Abs2(g.a.At(row, i))
		}
	}
	power := num.Average(g.diagonal)
	g.unit = math.Sqrt(power)
	floats.Scale(1/power, g.diagonal)
	floats.Scale(1/g.unit, g.a.Words)
	if g.hasGeometricRows() {
		first := g.newVector()
		g.row(first, 0)
		backward := num.Map(buffer.Complex(first.words)[1:], conj)
		slices.Reverse(backward)
		g.toeplitz = make([]float64, 2*(2*n-1))
		copy(buffer.Complex(g.toeplitz), append(backward, buffer.Complex(first.words)...))
	} else if n*n*g.a.Width <= mostStored {
		g.stored = gemm.NewMatrix(n, n, g.a.Width)
		e.Mul(g.stored, 1, g.a.H(), g.a)
	}
	return g, e.Err()
}

// hasGeometricRows reports rows that each turn by one angle from entry to entry, to within
// rounding, as those of a Fourier transform do.
func (g *Gram) hasGeometricRows() bool {
	if g.a.Width == 1 || g.a.Cols < 2 {
		return false
	}
	for row := range g.a.Rows {
		entries := buffer.Complex(g.a.Row(row))
		turn, power := entries[1]*conj(entries[0]), num.Abs2(entries[0])
		for i, z := range entries[1:] {
			if cmplx.Abs(z*conj(entries[i])-turn)+math.Abs(num.Abs2(z)-power) > leastRidge/10*power {
				return false
			}
		}
	}
	return true
}

// row sets to = G_j·, and returns the words that it read.
func (g *Gram) row(to vector, j int) int {
	if g.toeplitz != nil {
		return copy(to.words, g.toeplitz[2*(g.a.Cols-1-j):])
	} else if g.stored.Words != nil {
		return copy(to.words, g.stored.Row(j))
	}
	clear(to.words)
	for row := range g.a.Rows {
		to.addScaled(conj(g.a.At(row, j)), g.a.Row(row))
	}
	return len(g.a.Words)
}

// correlate returns Aᴴy.
func (g *Gram) correlate(y []complex128) []complex128 {
	if g.stacked {
		y = slices.Concat(y, num.Map(y, func(z complex128) complex128 { return complex(imag(z), 0) }))
	}
	sum, b := g.newVector(), make([]complex128, g.a.Cols)
	for row, z := range y {
		sum.addScaled(conj(z), g.a.Row(row))
	}
	for i := range b {
		b[i] = conj(sum.at(i))
	}
	return b
}

// vector has an entry for each column of A, of one word if x is real and otherwise of two.
type vector struct {
	words  []float64
	isReal bool
}

func (g *Gram) newVector() vector { return vector{make([]float64, g.a.Cols*g.a.Width), g.a.Width == 1} }

func (v vector) at(i int) complex128 {
	if v.isReal {
		return complex(v.words[i], 0)
	}
	return complex(v.words[2*i], v.words[2*i+1])
}

func (v vector) set(i int, z complex128) {
	if v.isReal {
		v.words[i] = real(z)
	} else {
		v.words[2*i], v.words[2*i+1] = real(z), imag(z)
	}
}

// addScaled ignores the imaginary part of the factor if v is real.
func (v vector) addScaled(factor complex128, words []float64) {
	if v.isReal {
		floats.AddScaled(v.words, real(factor), words)
	} else {
		cmplxs.AddScaled(buffer.Complex(v.words), factor, buffer.Complex(words))
	}
}

func conj(z complex128) complex128 { return complex(real(z), -imag(z)) }
