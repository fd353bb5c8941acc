package matrix

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/record"
)

// FourierOf returns the rows of a Fourier transform that a says it is, or nil. A type that
// embeds one says so even if it has changed the products, so those are compared once.
func FourierOf(a linop.Operator) *linop.Fourier {
	claim, ok := a.(linop.FourierRows)
	if !ok {
		return nil
	}
	f := claim.FourierRows()
	if f == nil || Identity(a) == Identity(f) {
		return f
	}
	rows, cols := a.Dims()
	if m, n := f.Dims(); m != rows || n != cols {
		return nil
	}
	rng, x, nu := rand.New(rand.NewPCG(1, 1)), make([]complex128, cols), make([]float64, cols)
	for i := range x {
		x[i] = complex(rng.Float64()-0.5, rng.Float64()-0.5)
	}
	got, want, unused := make([]complex128, rows), make([]complex128, rows), make([]float64, rows)
	a.Forward(got, unused, x, nu)
	f.Forward(want, unused, x, nu)
	if tolerance := 100 * max(Precision(a), 1e-12); !(cmplxs.Distance(got, want, 2) <= tolerance*cmplxs.Norm(want, 2)) {
		return nil
	}
	return f
}

// Precision is that of a's products, or 0 for double precision; see [linop.Rounded].
func Precision(a linop.Operator) float64 {
	if r, ok := a.(linop.Rounded); ok && r.Precision() > 0 {
		return min(r.Precision(), 1)
	}
	return 0
}

func (c *Cache) newRecord() (*record.Record, error) {
	r, err := record.New(c.Fourier())
	if sampled, ok := c.A.(linop.Sampled); ok && err == nil {
		err = r.SetDensity(sampled.Density())
	}
	return r, err
}
