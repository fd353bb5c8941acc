package record

import (
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Synthesis returns the operator from the coefficients of a basis to the measurements as
// they were given: in their own order, repeats included, and not windowed.
func (r *Record) Synthesis(b *Basis) linop.Operator { return &synthesis{b, r.place, len(r.repeats)} }

// synthesis adds up the rows of the basis that take one sample. They share no coefficient, so their |A|² add too.
type synthesis struct {
	basis   *Basis
	place   []int
	samples int
}

func (s *synthesis) Dims() (rows, cols int) {
	_, cols = s.basis.A.Dims()
	return len(s.place), cols
}

func (s *synthesis) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	b := s.basis
	own, ownVariance := make([]complex128, len(b.Sample)), make([]float64, len(b.Sample))
	b.A.Forward(own, ownVariance, x, nu)
	sample, variance := make([]complex128, s.samples), make([]float64, s.samples)
	for a, k := range b.Sample {
		sample[k], variance[k] = sample[k]+num.Scale(b.Gain[a], own[a]), variance[k]+b.Gain[a]*b.Gain[a]*ownVariance[a]
	}
	for a, k := range s.place {
		z[a], v[a] = sample[k], variance[k]
	}
}

func (s *synthesis) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	b := s.basis
	sample, weight := make([]complex128, s.samples), make([]float64, s.samples)
	for a, k := range s.place {
		sample[k], weight[k] = sample[k]+g[a], weight[k]+w[a]
	}
	own, ownWeight := make([]complex128, len(b.Sample)), make([]float64, len(b.Sample))
	for a, k := range b.Sample {
		own[a], ownWeight[a] = num.Scale(b.Gain[a], sample[k]), b.Gain[a]*b.Gain[a]*weight[k]
	}
	b.A.Adjoint(h, p, own, ownWeight)
}
