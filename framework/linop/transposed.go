package linop

import (
	"errors"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

var _ interface {
	Operator
	Sweeper
	Indexer
	RealValued
	Resident
} = (*Transposed)(nil)

// Transposed is the transpose of a [Dense], not conjugated, on the same entries. So it is a
// matrix in column order, as Fortran and MATLAB store one. An exact pass reads it twice.
type Transposed struct {
	of *Dense
}

// NewTransposed returns the transpose of a matrix in double precision, without copying it.
func NewTransposed(of *Dense) (*Transposed, error) {
	if of == nil || of.Precision() > 0 {
		return nil, errors.New("only a matrix in double precision can be transposed in place")
	}
	return &Transposed{of}, nil
}

// Dims implements [Operator].
func (t *Transposed) Dims() (rows, cols int) { return t.of.m.Cols, t.of.m.Rows }

// At implements [Indexer].
func (t *Transposed) At(row, col int) complex128 { return t.of.At(col, row) }

// IsReal implements [RealValued].
func (t *Transposed) IsReal() bool { return t.of.IsReal() }

// IsResident implements [Resident].
func (*Transposed) IsResident() bool { return true }

// Forward implements [Operator], in plain Go on one thread.
func (t *Transposed) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	conjugated(t.of.Adjoint, z, v, x, nu)
}

// Adjoint implements [Operator], in plain Go on one thread.
func (t *Transposed) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	conjugated(t.of.Forward, h, p, g, w)
}

// conjugated multiplies by the conjugate of the matrix that product multiplies by.
func conjugated(product func([]complex128, []float64, []complex128, []float64), out []complex128, outWeight []float64, in []complex128, inWeight []float64) {
	product(out, outWeight, num.Map(in, cmplx.Conj), inWeight)
	for i, z := range out {
		out[i] = cmplx.Conj(z)
	}
}

// NewSweep implements [Sweeper], with the kernels of [Dense.NewSweep].
func (t *Transposed) NewSweep(threads int) (Sweep, error) {
	if _, cols := t.Dims(); cols < kernel.FewestColumns {
		return NewSweep(struct{ Operator }{t}, threads)
	}
	s, err := kernel.NewColumnSweep(t.of.m, threads)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (*Transposed) storesEntries() {}
