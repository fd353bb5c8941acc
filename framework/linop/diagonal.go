package linop

import (
	"errors"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ interface {
	Operator
	Indexer
	Lister
	RealValued
} = (*Diagonal)(nil)

// Diagonal is a square matrix that multiplies each entry of a vector by a number of
// its own. Any number of solves may share one.
type Diagonal struct {
	entries []complex128
}

// NewDiagonal wraps entries without copying them. They must not change afterwards.
func NewDiagonal(entries []complex128) (*Diagonal, error) {
	if len(entries) == 0 {
		return nil, errors.New("a diagonal matrix needs at least one entry")
	}
	for k, entry := range entries {
		if !num.Finite(entry) {
			return nil, num.BadEntry(entry, k, k)
		}
	}
	return &Diagonal{entries}, nil
}

// Dims implements [Operator].
func (d *Diagonal) Dims() (rows, cols int) { return len(d.entries), len(d.entries) }

// At implements [Indexer].
func (d *Diagonal) At(row, col int) complex128 {
	if row != col {
		return 0
	}
	return d.entries[row]
}

// NonZeros implements [Lister].
func (d *Diagonal) NonZeros(row int, visit func(col int, entry complex128)) {
	if d.entries[row] != 0 {
		visit(row, d.entries[row])
	}
}

// IsReal implements [RealValued].
func (d *Diagonal) IsReal() bool { return num.AllReal(d.entries) }

// Forward implements [Operator].
func (d *Diagonal) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	for k, entry := range d.entries {
		z[k], v[k] = entry*x[k], num.Abs2(entry)*nu[k]
	}
}

// Adjoint implements [Operator].
func (d *Diagonal) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	for k, entry := range d.entries {
		h[k], p[k] = cmplx.Conj(entry)*g[k], num.Abs2(entry)*w[k]
	}
}
