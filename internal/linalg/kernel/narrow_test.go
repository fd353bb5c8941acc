package kernel

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"
)

// Powers of two change no digit, so the answer in other units is known exactly.
func TestNarrowedSweepDoesNotDependOnUnits(t *testing.T) {
	eachKernel(t, func(t *testing.T, f form) {
		if !f.single {
			return
		}
		const rows, cols = 21, 37
		plain := newPass(rows, cols, f, 0)
		h, p := plain.byDefinition()
		for _, e := range []struct{ a, x, perRow, perCol int }{{100, 230, 0, 0}, {-100, -230, 0, 0}, {0, -33, 0, 7}, {-90, 0, 9, 0}, {0, 0, -5, 3}} {
			c, row, col := newPass(rows, cols, f, 0), func(a int) float64 { return math.Ldexp(1, e.a+e.perRow*a) }, func(i int) float64 { return math.Ldexp(1, e.perCol*i) }
			unit := math.Ldexp(1, e.x)
			for k := range c.a.Words {
				c.a.Words[k] *= row(k/c.a.parts()/cols) * col(k/c.a.parts()%cols)
			}
			for i := range cols {
				c.x[i], c.nu[i] = times(unit/col(i), c.x[i], c.nu[i])
			}
			s, err := NewSweep(c.stored(t), 1)
			require.NoError(t, err)
			s.Run(c.h, c.p, c.x, c.nu, func(a int, z complex128, v float64) (complex128, float64) {
				z, v = times(1/(unit*row(a)), z, v)
				z, v = c.row(a, z, v)
				return times(1/(unit*row(a)), z, v)
			})
			s.Close()
			for i := range cols {
				c.h[i], c.p[i] = times(unit/col(i), c.h[i], c.p[i])
			}
			requireClose(t, h, p, c, 3e-6, "in other units")
		}
	})
}

func TestNarrowedSweepFollowsFactorsOfAnySize(t *testing.T) {
	const n = 40
	a := Matrix{Rows: n, Cols: n, Words: make([]float64, n*n)}
	for i := range n {
		a.Words[i*n+i] = 1
	}
	a, err := a.Narrow(0)
	require.NoError(t, err)
	s, err := NewSweep(a, 1)
	require.NoError(t, err)
	defer s.Close()
	factor := func(row int) float64 { return math.Pow(10, float64(row/mostRows*37%11*40-200)) }
	h, p := make([]complex128, n), make([]float64, n)
	s.Run(h, p, make([]complex128, n), make([]float64, n), func(row int, _ complex128, _ float64) (complex128, float64) {
		return complex(0, factor(row)), 1 / factor(row)
	})
	for i := range n {
		require.InEpsilon(t, factor(i), imag(h[i]), 1e-7)
		require.InEpsilon(t, 1/factor(i), p[i], 1e-7)
	}
}

func TestNarrowKeepsExtremeAndBadEntries(t *testing.T) {
	wide := Matrix{Rows: 2, Cols: 4, Words: []float64{1e308, 3e-300, math.NaN(), 0, -1e305, math.Inf(-1), 0.1, 0}}
	a, err := wide.Narrow(0)
	require.NoError(t, err)
	require.Nil(t, a.Words)
	for _, at := range [][2]int{{0, 0}, {0, 1}, {1, 0}, {1, 2}} {
		require.InEpsilon(t, real(wide.At(at[0], at[1])), real(a.At(at[0], at[1])), 0x1p-24)
	}
	require.True(t, cmplx.IsNaN(a.At(0, 2)) && cmplx.IsInf(a.At(1, 1)) && a.At(0, 3) == 0)
}

func TestNarrowedProductFollowsSmallStepsAndForgetsLargeOnes(t *testing.T) {
	c := newPass(1, 300, form{complex: true, single: true}, 0)
	s, err := NewSweep(c.stored(t), 1)
	require.NoError(t, err)
	defer s.Close()
	product := func() (result complex128) {
		s.Run(c.h, c.p, c.x, c.nu, func(_ int, z complex128, _ float64) (complex128, float64) {
			result = z
			return 0, 0
		})
		return result
	}
	before := product()
	c.x[7] += 1e-10
	require.Less(t, cmplx.Abs((product()-before)/(1e-10*c.a.At(0, 7))-1), 1e-3)
	clear(c.nu)
	var exact complex128
	for i, a := 0, c.stored(t); i < a.Cols; i++ {
		exact += a.At(0, i) * c.x[i]
	}
	require.Less(t, cmplx.Abs(product()/exact-1), 1e-13)
	c.x[7] = cmplx.NaN()
	require.True(t, cmplx.IsNaN(product()))
	clear(c.x)
	require.Zero(t, product())
}
