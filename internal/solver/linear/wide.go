package linear

import (
	"math"

	"github.com/cbamp/cbamp/internal/linalg/cholesky"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
)

// wide factors the M×M matrix C = LLᴴ itself. Then p and w are the squared norms of the
// columns of L⁻¹A and L⁻¹, in which nothing cancels.
type wide struct {
	e             *gemm.Engine
	cholesky      *cholesky.Cholesky
	a, c, inverse gemm.Matrix
	whitened      []complex128 // L⁻¹(u − Ar)
}

func newWide(e *gemm.Engine, a gemm.Matrix) *wide {
	return &wide{
		e: e, a: a, cholesky: cholesky.New(e, a.Rows, a.Width), whitened: make([]complex128, a.Rows),
		c: gemm.NewPadded(a.Rows, a.Rows, a.Width), inverse: gemm.NewPadded(a.Rows, a.Rows, a.Width),
	}
}

func (f *wide) step(h []complex128, p []float64, g []complex128, w []float64, residual []complex128, d, t []float64) (float64, error) {
	f.e.Gram(f.c, f.a, d)
	for a, noise := range t {
		if !math.IsInf(noise, 1) {
			f.c.Row(a)[a*f.c.Width] += noise
			continue
		}
		// A row that says nothing is factored as a row of the identity, and then dropped.
		clear(f.c.Row(a))
		for b := range a {
			f.c.Set(b, a, 0)
		}
		f.c.Set(a, a, 1)
	}
	factored, err := f.cholesky.Invert(f.inverse, w, f.c)
	if err != nil {
		return 0, err
	}
	for a, noise := range t {
		if math.IsInf(noise, 1) {
			f.inverse.Set(a, a, 0)
			w[a] = 0
			factored.LogDet -= math.Log1p(factored.Shift)
		}
	}
	f.e.Apply(f.whitened, f.inverse, residual)
	f.e.ApplyAdjoint(g, f.inverse, f.whitened)
	f.e.ApplyAdjoint(h, f.a, g)
	f.e.MulLower(gemm.Matrix{}, p, f.inverse, f.a)
	return factored.LogDet, nil
}
