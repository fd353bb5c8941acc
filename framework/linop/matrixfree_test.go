package linop_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
)

func ExampleMatrixFree() {
	// Each measurement is an entry less twice the next.
	a, err := linop.NewMatrixFree(2, 3, linop.Products{
		Forward: func(z, x []complex128) {
			for k := range z {
				z[k] = x[k] - 2*x[k+1]
			}
		},
		Adjoint: func(h, g []complex128) {
			for k := range g {
				h[k] += g[k]
				h[k+1] -= 2 * g[k]
			}
		},
		Real: true,
	})
	if err != nil {
		log.Fatal(err)
	}
	z, v := make([]complex128, 2), make([]float64, 2)
	a.Forward(z, v, []complex128{1, 1i, 3}, []float64{1, 1, 10})
	fmt.Println(z, v)
	// Output: [(1-2i) (-6+1i)] [5 41]
}

// productsOf takes an operator apart.
func productsOf(a linop.Operator, withSquares bool) linop.Products {
	rows, cols := a.Dims()
	p := linop.Products{
		Forward: func(z, x []complex128) { a.Forward(z, make([]float64, rows), x, make([]float64, cols)) },
		Adjoint: func(h, g []complex128) { a.Adjoint(h, make([]float64, cols), g, make([]float64, rows)) },
	}
	if withSquares {
		p.SquaredForward = func(v, nu []float64) { a.Forward(make([]complex128, rows), v, make([]complex128, cols), nu) }
		p.SquaredAdjoint = func(p, w []float64) { a.Adjoint(make([]complex128, cols), p, make([]complex128, rows), w) }
	}
	return p
}

func gaussianDense(rows, cols int, scale float64) *linop.Dense {
	entries := gaussian(seeded(), rows*cols)
	cmplxs.ScaleReal(scale, entries)
	return must(linop.NewDense(rows, cols, entries))
}

func TestSmallMatrixFreeIsExact(t *testing.T) {
	for _, dense := range []*linop.Dense{gaussianDense(9, 20, 1), gaussianDense(20, 9, 1e-60), gaussianDense(1, 1, 1e60)} {
		rows, cols := dense.Dims()
		for _, withSquares := range []bool{false, true} {
			requireSame(t, dense, must(linop.NewMatrixFree(rows, cols, productsOf(dense, withSquares))))
		}
	}
}

// scaledFourier multiplies the columns of a partial transform by gains.
func scaledFourier(rows int, gains []complex128) *linop.MatrixFree {
	cols := len(gains)
	p := productsOf(must(linop.NewFourier([]int{cols}, seeded().Perm(cols)[:rows])), false)
	return must(linop.NewMatrixFree(rows, cols, linop.Products{
		Forward: func(z, x []complex128) { p.Forward(z, cmplxs.MulTo(make([]complex128, cols), x, gains)) },
		Adjoint: func(h, g []complex128) {
			p.Adjoint(h, g)
			cmplxs.MulConj(h, gains)
		},
	}))
}

func TestProbedNorms(t *testing.T) {
	const cols = 2560
	for name, c := range map[string]struct {
		rows      int
		gain      func(i int) float64
		tolerance float64
	}{
		"by unit vectors": {110, func(i int) float64 { return math.Pow(10, float64(i%7)) }, 1e-12},
		"equal":           {1280, func(int) float64 { return 1 }, 0.05},
		"unequal":         {1280, func(i int) float64 { return float64(i%4) * math.Pow(10, float64(i%7)) }, 0.45},
		"one odd column":  {1280, func(i int) float64 { return 1 + 2*float64(i/(cols-1)) }, 0.25},
	} {
		gains := make([]complex128, cols)
		for i := range gains {
			gains[i] = cmplx.Rect(c.gain(i), float64(i))
		}
		a, got := scaledFourier(c.rows, gains), make([]float64, cols)
		require.NoError(t, linop.CheckAdjoint(a), name)
		a.Adjoint(make([]complex128, cols), got, make([]complex128, c.rows), slices.Repeat([]float64{1}, c.rows))
		for i := range got {
			want := c.gain(i) * c.gain(i) * float64(c.rows) / cols
			require.InDelta(t, want, got[i], c.tolerance*want, "%s, column %d", name, i)
		}
		if name == "equal" {
			requireExactRecovery(t, a)
		}
	}
}

func TestCheckNamesTheSlip(t *testing.T) {
	const rows, cols = 12, 20
	conjugate := func(z []complex128) []complex128 {
		for k := range z {
			z[k] = cmplx.Conj(z[k])
		}
		return z
	}
	after := func(f *func(out, in []complex128), slip func(out, in []complex128)) {
		right := *f
		*f = func(out, in []complex128) {
			right(out, in)
			slip(out, in)
		}
	}
	scaleSquares := func(f *func(out, in []float64), factor float64) {
		right := *f
		*f = func(out, in []float64) {
			right(out, in)
			floats.Scale(factor, out)
		}
	}
	slips := map[string]func(p *linop.Products){
		"a conjugate is missing": func(p *linop.Products) {
			right := p.Adjoint
			p.Adjoint = func(h, g []complex128) {
				right(h, conjugate(slices.Clone(g)))
				conjugate(h)
			}
		},
		"Aᴴ g is linear in the conjugate": func(p *linop.Products) { after(&p.Adjoint, func(h, _ []complex128) { conjugate(h) }) },
		"but 0.05 times it":               func(p *linop.Products) { after(&p.Adjoint, func(h, _ []complex128) { cmplxs.Scale(0.05, h) }) },
		"but 2i times it":                 func(p *linop.Products) { after(&p.Adjoint, func(h, _ []complex128) { cmplxs.Scale(2i, h) }) },
		"the order of the entries":        func(p *linop.Products) { after(&p.Adjoint, func(h, _ []complex128) { slices.Reverse(h) }) },
		"gives only zeros":                func(p *linop.Products) { p.Adjoint = func(_, _ []complex128) {} },
		"A x gave NaN at index 3":         func(p *linop.Products) { after(&p.Forward, func(z, _ []complex128) { z[3] = cmplx.NaN() }) },
		"overwrote the input":             func(p *linop.Products) { after(&p.Forward, func(_, x []complex128) { x[5] *= 2 }) },
		"A x is not linear": func(p *linop.Products) {
			after(&p.Forward, func(z, _ []complex128) { z[0] = complex(real(z[0]), 0) })
		},
		"right way round":            func(p *linop.Products) { after(&p.Forward, func(z, x []complex128) { z[len(x)-1] = 0 }) },
		"says that it is real":       func(p *linop.Products) { p.Real = true },
		"|A|² ν, but 2 times it":     func(p *linop.Products) { scaleSquares(&p.SquaredAdjoint, 2) },
		"|A|² ν is negative":         func(p *linop.Products) { scaleSquares(&p.SquaredForward, -1) },
		"both the Forward":           func(p *linop.Products) { p.Adjoint = nil },
		"SquaredAdjoint function, o": func(p *linop.Products) { p.SquaredForward = nil },
		"about 0.5 times": func(p *linop.Products) {
			scaleSquares(&p.SquaredForward, 0.5)
			scaleSquares(&p.SquaredAdjoint, 0.5)
		},
		"|A|² does not fit A: its column": func(p *linop.Products) {
			scaleSquares(&p.SquaredForward, cols)
			scaleSquares(&p.SquaredAdjoint, cols)
		},
	}
	for _, scale := range []float64{1e-100, 1, 1e100} {
		dense := gaussianDense(rows, cols, scale)
		require.NoError(t, linop.CheckAdjoint(dense))
		for want, slip := range slips {
			products := productsOf(dense, true)
			slip(&products)
			_, err := linop.NewMatrixFree(rows, cols, products)
			assert.ErrorContains(t, err, want, "at scale %g", scale)
		}
	}
	assert.Error(t, linop.CheckAdjoint(nil))
}

// accumulating forgets to clear its output.
type accumulating struct{ linop.Operator }

func (a accumulating) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	old := slices.Clone(h)
	a.Operator.Adjoint(h, p, g, w)
	cmplxs.Add(h, old)
}

func TestCheckFindsAnOutputThatIsAddedTo(t *testing.T) {
	assert.ErrorContains(t, linop.CheckAdjoint(accumulating{gaussianDense(3, 4, 1)}), "not overwritten")
}

func TestCheckPassesSinglePrecision(t *testing.T) {
	right := productsOf(gaussianDense(40, 90, 1), false)
	rounded := func(f func(out, in []complex128)) func(out, in []complex128) {
		return func(out, in []complex128) {
			f(out, in)
			for k := range out {
				out[k] = complex128(complex64(out[k]))
			}
		}
	}
	_, err := linop.NewMatrixFree(40, 90, linop.Products{Forward: rounded(right.Forward), Adjoint: rounded(right.Adjoint)})
	assert.NoError(t, err)
}

func TestCallsTakeTurnsUnlessConcurrent(t *testing.T) {
	var scratch []complex128
	meet := func() { runtime.Gosched() }
	identity := func(out, in []complex128) {
		scratch = in
		meet()
		copy(out, scratch)
	}
	together := func(a linop.Operator) {
		var group sync.WaitGroup
		for k := range 4 {
			group.Go(func() {
				x, z := []complex128{complex(float64(k), 0)}, []complex128{0}
				a.Forward(z, []float64{0}, x, []float64{0})
				assert.Equal(t, x, z)
			})
		}
		group.Wait()
	}
	together(must(linop.NewMatrixFree(1, 1, linop.Products{Forward: identity, Adjoint: identity})))

	// These calls return only once all four are under way.
	identity = func(out, in []complex128) {
		meet()
		copy(out, in)
	}
	a := must(linop.NewMatrixFree(1, 1, linop.Products{Forward: identity, Adjoint: identity, Concurrent: true}))
	var arrived sync.WaitGroup
	arrived.Add(4)
	meet = func() {
		arrived.Done()
		arrived.Wait()
	}
	together(a)
}
