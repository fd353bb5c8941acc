package reduce

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/cholesky"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/record"
)

const (
	// mostCorrelated bounds the operations that are spent on the correlations between fine entries.
	mostCorrelated = 3e9

	// leastCorrelatedNoise is the share of a variance beforehand below which the subtraction leaves only rounding.
	leastCorrelatedNoise = 1e-13
)

// FineGrid is a grid K times as fine, along each axis, as that of a Fourier transform. Its
// entries z are the amplitudes of lines, which are continued over the whole spectrum to give
// x = Bz. A line that lies on the coarse grid has z = x.
type FineGrid struct {
	A linop.Operator // from z to the measurements

	coarse, fine *linop.Fourier // the whole spectrum of x, from x and from √(K^d) z
	whole        *linop.Fourier // the whole spectrum of z
	factor       int
	gain         float64 // √(K^d)
}

// NewFineGrid takes the rows that were measured.
func NewFineGrid(f *linop.Fourier, factor int) (*FineGrid, error) {
	shape, n := f.Shape(), num.Product(f.Shape())
	g := &FineGrid{factor: factor, gain: math.Pow(float64(factor), float64(len(shape))/2)}
	if err := buffer.Check(200 * float64(n) * g.gain * g.gain); err != nil {
		return nil, fmt.Errorf("a grid %d times as fine is too large: %w", factor, err)
	}
	all, open := make([]int, n*int(math.Round(g.gain*g.gain))), linop.NewFourier
	for k := range all {
		all[k] = k
	}
	if f.Centered() {
		open = linop.NewCenteredFourier
	}
	var err error
	if g.coarse, err = record.WithRows(f, all[:n]); err != nil {
		return nil, err
	}
	fineRow := func(k int) int { return g.place(k, 1) }
	if g.whole, err = open(num.Map(shape, func(length int) int { return factor * length }), all); err != nil {
		return nil, err
	}
	if g.fine, err = record.WithRows(g.whole, num.Map(all[:n], fineRow)); err != nil {
		return nil, err
	}
	measured, err := record.WithRows(g.fine, num.Map(f.Rows(), fineRow))
	if err != nil {
		return nil, err
	}
	g.A, err = scaleColumns(measured, slices.Repeat([]complex128{complex(g.gain, 0)}, len(all)))
	return g, err
}

// place returns the index on the fine grid that lies stretch times as far from the origin as k does on the coarse one.
func (g *FineGrid) place(k, stretch int) (index int) {
	stride := 1
	for _, length := range slices.Backward(g.coarse.Shape()) {
		at, fine := stretch*(k%length), g.factor*length
		if g.coarse.Centered() {
			at += fine/2 - stretch*(length/2)
		}
		index, k, stride = index+at*stride, k/length, stride*fine
	}
	return index
}

// Problem returns that of z.
func (g *FineGrid) Problem(p model.Problem) model.Problem {
	p.A, p.Shape = g.A, g.fine.Shape()
	return p
}

func forward(a linop.Operator, x []complex128) []complex128 {
	rows, _ := a.Dims()
	z := make([]complex128, rows)
	a.Forward(z, make([]float64, rows), x, make([]float64, len(x)))
	return z
}

func adjoint(a linop.Operator, y []complex128) []complex128 {
	_, cols := a.Dims()
	h := make([]complex128, cols)
	a.Adjoint(h, make([]float64, cols), y, make([]float64, len(y)))
	return h
}

// signal returns Bz.
func (g *FineGrid) signal(z []complex128) []complex128 {
	return num.Map(adjoint(g.coarse, forward(g.fine, z)), func(x complex128) complex128 { return num.Scale(g.gain, x) })
}

// spread returns |B|²ν. The rows of B are shifts of one another, so that is a convolution.
func (g *FineGrid) spread(nu []float64) []float64 {
	n, _ := g.coarse.Dims()
	// The row of B at the origin, whose spectrum is flat.
	row := adjoint(g.fine, slices.Repeat([]complex128{complex(g.gain/math.Sqrt(float64(n)), 0)}, n))
	kernel := forward(g.whole, num.Map(row, func(b complex128) complex128 { return complex(num.Abs2(b), 0) }))
	spectrum := forward(g.whole, num.Map(nu, func(v float64) complex128 { return complex(v, 0) }))
	for k, z := range kernel {
		spectrum[k] *= num.Scale(math.Sqrt(float64(len(nu))), cmplx.Conj(z))
	}
	sums, variance := adjoint(g.whole, spectrum), make([]float64, n)
	for i := range variance {
		variance[i] = math.Abs(real(sums[g.place(i, g.factor)]))
	}
	return variance
}

// Back takes the entries of z to be independent, which overstates the variances of x.
func (g *FineGrid) Back(a model.Answer) model.Answer {
	a.Mean, a.Variance = g.signal(a.Mean), g.spread(a.Variance)
	return a
}

// Correlated is Back with the variances that x would have if each z_j were Gaussian beforehand, with
// the power d_j that it has in the answer. Neighbours then make up for each other's errors:
//
//	var x = diag(BDBᴴ − BDAᴴ (ADAᴴ + σ²I)⁻¹ ADBᴴ).
//
// It is plain Back for a large problem, or one that is not y = Ax + w.
func (g *FineGrid) Correlated(ctx context.Context, p model.Problem, a model.Answer) model.Answer {
	x, y := g.Back(a), model.NewObserved(p)
	m, n := len(p.Y), len(x.Mean)
	if work := float64(m) * (8*float64(m)*float64(m+n) + 300*float64(len(a.Mean))); work > mostCorrelated || !p.Additive() {
		return x
	}
	d := slices.Clone(a.Variance)
	for j, z := range a.Mean {
		d[j] += num.Abs2(z)
	}
	unit := slices.Max(d)
	e, err := gemm.NewEngine(ctx, parallel.NewTeam(1, 1))
	if err != nil || unit == 0 {
		return x
	}
	defer e.Close()
	for j := range d {
		d[j] /= unit
	}
	covariance, cross := gemm.NewMatrix(m, m, 2), gemm.NewMatrix(m, n, 2)
	for row := range m {
		if covariance.Set(row, row, 1); y.Missing(row) {
			continue
		}
		one := make([]complex128, m)
		one[row] = 1
		weighted := adjoint(g.A, one)
		for j, power := range d {
			weighted[j] = num.Scale(power, weighted[j])
		}
		column, noise := forward(g.A, weighted), a.Noise
		if p.RowNoise != nil {
			noise = p.RowNoise[row]
		}
		column[row] += complex(max(noise/unit, leastCorrelatedNoise*real(column[row])), 0)
		for other := row; other < m; other++ {
			if !y.Missing(other) {
				covariance.Set(row, other, cmplx.Conj(column[other]))
			}
		}
		for i, z := range g.signal(weighted) {
			cross.Set(row, i, cmplx.Conj(z))
		}
	}
	factor, variance := cholesky.New(e, m, 2), g.spread(d)
	if _, err := factor.Invert(gemm.NewMatrix(m, m, 2), make([]float64, m), covariance); err != nil {
		return x
	}
	factor.Solve(cross)
	for i, before := range variance {
		for row := range m {
			variance[i] -= num.Abs2(cross.At(row, i))
		}
		variance[i] = unit * max(variance[i], leastCorrelatedNoise*before)
	}
	if e.Err() == nil {
		x.Variance = variance
	}
	return x
}
