// Package blocks joins several problems into one.
package blocks

import (
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Diagonal is the operator that has these along its diagonal, and is zero elsewhere.
type Diagonal []linop.Operator

// Dims implements [linop.Operator].
func (d Diagonal) Dims() (rows, cols int) {
	for _, block := range d {
		m, n := block.Dims()
		rows, cols = rows+m, cols+n
	}
	return rows, cols
}

// IsReal implements [linop.RealValued].
func (d Diagonal) IsReal() bool {
	return !slices.ContainsFunc(d, func(block linop.Operator) bool { return !capability.IsReal(block) })
}

// Forward implements [linop.Operator].
func (d Diagonal) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	for _, block := range d {
		m, n := block.Dims()
		block.Forward(z[:m], v[:m], x[:n], nu[:n])
		z, v, x, nu = z[m:], v[m:], x[n:], nu[n:]
	}
}

// Adjoint implements [linop.Operator].
func (d Diagonal) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	for _, block := range d {
		m, n := block.Dims()
		block.Adjoint(h[:n], p[:n], g[:m], w[:m])
		h, p, g, w = h[n:], p[n:], g[m:], w[m:]
	}
}

// Repeated is a [Diagonal] whose blocks are all one operator.
type Repeated struct{ Diagonal }

// Repeat returns so many copies of a block.
func Repeat(block linop.Operator, copies int) *Repeated {
	return &Repeated{slices.Repeat(Diagonal{block}, copies)}
}

// Repeats implements [linop.Repeater].
func (r *Repeated) Repeats() (block linop.Operator, copies int) {
	return r.Diagonal[0], len(r.Diagonal)
}

// Err implements [linop.Fallible].
func (r *Repeated) Err() error { return capability.Err(r.Diagonal[0]) }
