package rowblocks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// A pass has fewBlocks, since each costs a call of the prior. Where those are cheap beside the
// pass, as they are from tallWords in a column, manyBlocks save one pass in seven.
const (
	fewBlocks, manyBlocks = 4, 8
	tallWords             = 6000
)

// PartSweep is the sweep of a dense matrix.
type PartSweep interface {
	linop.Sweep
	RunPart(part kernel.Part, h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc)
}

// Sweep is a [linop.Sweep] of the rows from From up to To alone.
type Sweep struct {
	*Matrix
	PartSweep
	From, To int
	Blocks   int

	rounded *roundedSweep // nil without a copy

	// The pass under way.
	row, eachRow linop.RowFunc
	along        complex128 // vᴴx
	variance     float64    // Σ_i c_i ν_i
	g            []complex128
	w, ones      []float64
}

// NewSweep makes its passes with a sweep of the matrix that was measured.
func (m *Matrix) NewSweep(sweep PartSweep, cheapPrior bool) *Sweep {
	s := &Sweep{Matrix: m, PartSweep: sweep, Blocks: fewBlocks, g: make([]complex128, len(m.Norms)), w: make([]float64, len(m.Norms))}
	if s.eachRow = s.answer; cheapPrior && len(m.a.Words)/m.a.Cols >= tallWords {
		s.Blocks = manyBlocks
	}
	return s
}

// Run implements [linop.Sweep], with A itself.
func (s *Sweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc) {
	s.begin(x, nu, row)
	s.multiply(h, p, x, nu, s.eachRow)
	s.finish(h, p)
}

// RunBlock is Run on the rows of block k. It reads the copy, if there is one and its rounding
// is small beside each row's V and the given σ².
func (s *Sweep) RunBlock(k int, noise float64, h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc) {
	groups := (len(s.Norms) + 7) / 8 // of rows that the kernels take together
	s.From, s.To = groups*k/s.Blocks*8, min(groups*(k+1)/s.Blocks*8, len(s.Norms))
	switch s.begin(x, nu, row); {
	case s.rounded == nil:
		s.multiply(h, p, x, nu, s.eachRow)
	case s.rounded.suffices(k, x, noise):
		s.rounded.run(h)
	default:
		s.multiply(h, p, x, nu, s.rounded.rebase(k, x))
	}
	s.finish(h, p)
}

func (s *Sweep) begin(x []complex128, nu []float64, row linop.RowFunc) {
	if s.row, s.variance = row, floats.Dot(s.shares, nu); s.u != nil {
		s.along = cmplxs.Dot(s.v, x)
	}
}

func (s *Sweep) multiply(h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc) {
	if s.Unconfirmed() {
		s.measure(h, p, x)
	} else {
		s.RunPart(kernel.Part{From: s.From, To: s.To, Linear: true}, h, p, x, nu, row)
	}
}

// finish sets p, and makes h that of the projected matrix.
func (s *Sweep) finish(h []complex128, p []float64) {
	floats.ScaleTo(p, floats.Dot(s.RowPowers[s.From:s.To], s.w[s.From:s.To]), s.shares)
	if s.u != nil {
		from, first := s.From, complex(0, 0)
		if from == 0 {
			from, first = 1, s.g[0]
		}
		cmplxs.AddScaled(h, first-cmplxs.Dot(s.u[from:s.To], s.g[from:s.To]), s.v)
	}
}

// measure is a block of the first pass over a sampled matrix. Its products with |A|² find r and c.
func (s *Sweep) measure(h []complex128, p []float64, x []complex128) {
	if s.From == 0 {
		s.ones = slices.Repeat([]float64{1}, len(x))
	}
	s.RunPart(kernel.Part{From: s.From, To: s.To}, h, p, x, s.ones, func(a int, z complex128, norm float64) (complex128, float64) {
		s.Norms[a] = norm
		g, _ := s.answer(a, z, 0)
		return g, 1 / norm
	})
	floats.Scale(float64(s.From), s.shares) // each row adds 1 to the sum of p
	floats.Add(s.shares, p)
	floats.Scale(1/float64(s.To), s.shares)
	if s.To == len(s.Norms) && allNear(s.Norms, s.sampledNorm) {
		s.sampledNorm = 0
	}
}

func (s *Sweep) answer(a int, z complex128, _ float64) (complex128, float64) {
	if s.u != nil && a == 0 {
		s.g[0], s.w[0] = s.row(0, s.along, s.RowPowers[0]*s.variance)
		return 0, 0
	}
	if s.u != nil {
		z -= s.u[a] * s.along
	}
	s.g[a], s.w[a] = s.row(a, z, s.RowPowers[a]*s.variance)
	return s.g[a], 0
}

// Holds reports whether r_a c_i will do for |A_ai|², which it does not if A is sparse or
// banded. It compares σ² + V_a with its exact value, for a few rows.
func (m *Matrix) Holds(nu []float64, noise float64) bool {
	const rows = 2 * fewBlocks
	variance, squares := floats.Dot(m.shares, nu), 0.0
	for k := range rows {
		a, exact := (2*k+1)*len(m.Norms)/(2*rows), noise
		for i, v := range nu {
			exact += num.Abs2(m.At(a, i)) * v
		}
		if m.RowPowers[a] > 0 && exact > 0 {
			squares += math.Pow(math.Log(exact/(noise+m.RowPowers[a]*variance)), 2)
		}
	}
	return squares/rows < 0.3*0.3
}
