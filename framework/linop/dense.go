package linop

import (
	"fmt"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

var _ interface {
	Operator
	Sweeper
	Indexer
	RealValued
} = (*Dense)(nil)

// Dense is a matrix with every entry stored. Any number of solves may share one.
type Dense struct {
	m kernel.Matrix
}

// NewDense wraps entries, in row-major order, without copying them. They must not
// change during a solve.
func NewDense(rows, cols int, entries []complex128) (*Dense, error) {
	return newDense(kernel.Matrix{Rows: rows, Cols: cols, Complex: true, Words: buffer.Words(entries)}, len(entries))
}

// NewRealDense is [NewDense] for real entries, which stay in half the memory.
func NewRealDense(rows, cols int, entries []float64) (*Dense, error) {
	return newDense(kernel.Matrix{Rows: rows, Cols: cols, Words: entries}, len(entries))
}

func newDense(m kernel.Matrix, entries int) (*Dense, error) {
	if m.Rows < 1 || m.Cols < 1 {
		return nil, fmt.Errorf("a matrix needs at least one row and one column, but this one is %d×%d", m.Rows, m.Cols)
	}
	if entries%m.Cols != 0 || entries/m.Cols != m.Rows {
		return nil, fmt.Errorf("%d entries do not make a %d×%d matrix", entries, m.Rows, m.Cols)
	}
	return &Dense{m}, nil
}

// Dims implements [Operator].
func (d *Dense) Dims() (rows, cols int) { return d.m.Rows, d.m.Cols }

// At implements [Indexer].
func (d *Dense) At(row, col int) complex128 { return d.m.At(row, col) }

// IsReal implements [RealValued]. It goes by the values, not by how they are stored.
func (d *Dense) IsReal() bool { return d.m.IsReal() }

// Forward implements [Operator], in plain Go on one thread.
func (d *Dense) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	for a := range d.m.Rows {
		z[a], v[a] = 0, 0
		for i := range d.m.Cols {
			e := d.At(a, i)
			z[a] += e * x[i]
			v[a] += num.Abs2(e) * nu[i]
		}
	}
}

// Adjoint implements [Operator], in plain Go on one thread.
func (d *Dense) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	clear(h)
	clear(p)
	for a := range d.m.Rows {
		for i := range d.m.Cols {
			e := d.At(a, i)
			h[i] += cmplx.Conj(e) * g[a]
			p[i] += num.Abs2(e) * w[a]
		}
	}
}

// NewSweep implements [Sweeper] with a single vectorised pass. It takes the fastest
// kernel that the processor has, or the one named in the environment variable
// CBAMP_KERNEL. Results repeat exactly for a given kernel and number of threads.
func (d *Dense) NewSweep(threads int) (Sweep, error) {
	s, err := kernel.NewSweep(d.m, threads)
	if err != nil {
		return nil, err
	}
	return s, nil
}
