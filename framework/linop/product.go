package linop

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ interface {
	Operator
	Sweeper
	RealValued
	Rounded
	Fallible
} = (*Product)(nil)

// singleTermTolerance is relative, and lets arithmetic in single precision pass.
const singleTermTolerance = 1e-6

// Product is several operators multiplied together, and applied one after another. Any
// number of solves may share one, if they may share its factors.
type Product struct {
	factors *parts
	probed  squares   // nil if |A|² is the product of the factors' own
	spare   sync.Pool // of *[]vectors, for Forward and Adjoint
}

// NewProduct takes the factors as they are written: NewProduct(a, b) applies b first.
//
// Its |A|² is as exact as the factors' own if no entry of A is a sum of several terms:
// one factor is arbitrary, those to its left have at most one non-zero in each row, and
// those to its right at most one in each column. Diagonals, permutations and selections
// of entries are such, whatever their type. Otherwise |A|² is found by probing, as in
// [NewMatrixFree], and is a model if A has more than 2¹⁸ entries.
func NewProduct(factors ...Operator) (*Product, error) {
	checked, err := newParts(factors, "factor", "product")
	if err != nil {
		return nil, err
	}
	for k := 1; k < len(factors); k++ {
		above, inner := factors[k-1].Dims()
		if rows, cols := factors[k].Dims(); rows != inner {
			return nil, fmt.Errorf("%s is %d×%d, but the one to its left is %d×%d, so it needs %[5]d rows; the last factor is applied first",
				checked.name(k), rows, cols, above, inner)
		}
	}
	p := &Product{factors: checked}
	if !squaresMultiply(factors) {
		if p.probed, err = p.probe(); err != nil {
			return nil, err
		}
	}
	if err := p.Err(); err != nil {
		return nil, err
	}
	return p, nil
}

// squaresMultiply reports whether |AB…|² = |A|²|B|²….
func squaresMultiply(factors []Operator) bool {
	for len(factors) > 1 {
		first, last := factors[0], factors[len(factors)-1]
		if rows, cols := last.Dims(); singleTerms(last.Adjoint, cols, rows) {
			factors = factors[:len(factors)-1]
		} else if rows, cols := first.Dims(); singleTerms(first.Forward, rows, cols) {
			factors = factors[1:]
		} else {
			return false
		}
	}
	return true
}

// singleTerms reports whether each entry of a product takes from at most one entry of its
// input. Only then is |Ax|² = |A|²|x|² for a random x, since there are no cross terms.
func singleTerms(call func([]complex128, []float64, []complex128, []float64), rows, cols int) bool {
	in, out, rng := newVectors(cols), newVectors(rows), rand.New(rand.NewPCG(5, 6))
	for i := range in.plain {
		in.plain[i] = complex(rng.NormFloat64(), rng.NormFloat64())
		in.squared[i] = num.Abs2(in.plain[i])
	}
	call(out.plain, out.squared, in.plain, in.squared)
	for a, v := range out.squared {
		if !(math.Abs(num.Abs2(out.plain[a])-v) <= singleTermTolerance*v) {
			return false
		}
	}
	return true
}

// probe goes through a sweep, which for a dense matrix is far faster than its products.
func (p *Product) probe() (squares, error) {
	sweep, err := p.NewSweep(1)
	if err != nil {
		return nil, err
	}
	defer sweep.Close()
	rows, cols := p.Dims()
	zero, unused := newVectors(cols), newVectors(cols)
	forward := func(z, x []complex128) {
		sweep.Run(unused.plain, unused.squared, x, zero.squared, func(a int, entry complex128, _ float64) (complex128, float64) {
			z[a] = entry
			return 0, 0
		})
	}
	adjoint := func(h, g []complex128) {
		sweep.Run(h, unused.squared, zero.plain, zero.squared, func(a int, _ complex128, _ float64) (complex128, float64) { return g[a], 0 })
	}
	return probeSquares(rows, cols, forward, adjoint), nil
}

// Dims implements [Operator].
func (p *Product) Dims() (rows, cols int) {
	rows, _ = p.factors.list[0].Dims()
	_, cols = p.factors.list[len(p.factors.list)-1].Dims()
	return rows, cols
}

// IsReal implements [RealValued]: every factor says that it is real.
func (p *Product) IsReal() bool { return p.factors.isReal() }

// Precision implements [Rounded] with the sum of the factors'.
func (p *Product) Precision() float64 {
	return p.factors.precision(func(a, b float64) float64 { return a + b })
}

// Err implements [Fallible]. It names the factor, counting from 1.
func (p *Product) Err() error { return p.factors.err() }

// Forward implements [Operator].
func (p *Product) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	between := p.scratch()
	defer p.spare.Put(between)
	in := p.forwardToFirst(*between, vectors{x, nu})
	p.factors.list[0].Forward(z, v, in.plain, in.squared)
	if p.factors.note(0); p.probed != nil {
		p.probed.forward(v, nu)
	}
}

// Adjoint implements [Operator].
func (p *Product) Adjoint(h []complex128, precision []float64, g []complex128, w []float64) {
	between := p.scratch()
	defer p.spare.Put(between)
	out := input(*between, 0, vectors{h, precision})
	p.factors.list[0].Adjoint(out.plain, out.squared, g, w)
	p.adjointFromFirst(*between, vectors{h, precision}, w)
}

// scratch returns the vectors that pass between neighbouring factors.
func (p *Product) scratch() *[]vectors {
	if between, ok := p.spare.Get().(*[]vectors); ok {
		return between
	}
	return new(num.Map(p.factors.list[1:], func(a Operator) vectors {
		rows, _ := a.Dims()
		return newVectors(rows)
	}))
}

// input returns what stands to the right of factor k, which for the last is the caller's.
func input(between []vectors, k int, callers vectors) vectors {
	if k == len(between) {
		return callers
	}
	return between[k]
}

// forwardToFirst applies every factor but the first.
func (p *Product) forwardToFirst(between []vectors, in vectors) vectors {
	for k := len(between); k > 0; k-- {
		out := between[k-1]
		p.factors.list[k].Forward(out.plain, out.squared, in.plain, in.squared)
		p.factors.note(k)
		in = out
	}
	return in
}

// adjointFromFirst finishes an adjoint, of which between[0] holds the first factor's.
func (p *Product) adjointFromFirst(between []vectors, result vectors, w []float64) {
	p.factors.note(0)
	for k, in := range between {
		out := input(between, k+1, result)
		p.factors.list[k+1].Adjoint(out.plain, out.squared, in.plain, in.squared)
		p.factors.note(k + 1)
	}
	if p.probed != nil {
		p.probed.adjoint(result.squared, w)
	}
}

// NewSweep implements [Sweeper] with the first factor's sweep and kernel, between the
// products of the rest.
func (p *Product) NewSweep(threads int) (Sweep, error) {
	first, err := NewSweep(p.factors.list[0], threads)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.factors.name(0), err)
	}
	s := &productSweep{Sweep: first, product: p, there: *p.scratch(), back: *p.scratch()}
	if rows, _ := p.Dims(); p.probed != nil {
		s.v = make([]float64, rows)
		s.probedRow = func(a int, z complex128, _ float64) (g complex128, w float64) {
			g, s.v[a] = s.row(a, z, s.v[a])
			return g, 0
		}
	}
	return s, nil
}

type productSweep struct {
	Sweep       // the first factor's
	product     *Product
	there, back []vectors

	// A probed |A|² goes around the factors: probedRow gives row the entries of v, and
	// leaves those of w in their place.
	v              []float64
	row, probedRow RowFunc
}

func (s *productSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	if s.probedRow != nil {
		s.product.probed.forward(s.v, nu)
		s.row, row = row, s.probedRow
	}
	in, out := s.product.forwardToFirst(s.there, vectors{x, nu}), input(s.back, 0, vectors{h, p})
	s.Sweep.Run(out.plain, out.squared, in.plain, in.squared, row)
	s.product.adjointFromFirst(s.back, vectors{h, p}, s.v)
}
