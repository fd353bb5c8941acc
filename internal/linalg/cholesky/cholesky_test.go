package cholesky

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

func engine(t *testing.T, threads int) *gemm.Engine {
	e, err := gemm.NewEngine(t.Context(), parallel.NewTeam(threads, threads))
	require.NoError(t, err)
	t.Cleanup(e.Close)
	return e
}

// upper fills the upper triangle, and puts NaN below it.
func upper(order, width int, entry func(i, j int) complex128) gemm.Matrix {
	c := gemm.NewMatrix(order, order, width)
	for i := range order {
		for j := range order {
			if c.Set(i, j, cmplx.NaN()); j >= i {
				c.Set(i, j, entry(i, j))
			}
		}
	}
	return c
}

func definite(order, width int) gemm.Matrix {
	rng := rand.New(rand.NewPCG(1, uint64(order)))
	return upper(order, width, func(i, j int) complex128 {
		if i == j {
			return complex(4*math.Sqrt(float64(order))+rng.Float64(), 0)
		}
		return complex(rng.NormFloat64(), rng.NormFloat64())
	})
}

// asReal writes each entry as the block [re, −im; im, re]. Its factor is that of c, written likewise.
func asReal(c gemm.Matrix) *mat.SymDense {
	s := mat.NewSymDense(2*c.Rows, nil)
	for i := range c.Rows {
		for j := i; j < c.Cols; j++ {
			z := c.At(i, j)
			s.SetSym(2*i, 2*j, real(z))
			s.SetSym(2*i+1, 2*j+1, real(z))
			s.SetSym(2*i, 2*j+1, -imag(z))
			s.SetSym(2*i+1, 2*j, imag(z))
		}
	}
	return s
}

func TestInvertAndSolveEqualGonumOnEveryKernel(t *testing.T) {
	for _, order := range []int{1, 2, 3, 5, 8, 13, 23, 24, 25, 48, 55, 101} {
		for width := 1; width <= 2; width++ {
			c := definite(order, width)
			var reference mat.Cholesky
			var want mat.TriDense
			require.True(t, reference.Factorize(asReal(c)))
			reference.LTo(&want)
			require.NoError(t, want.InverseTri(&want))

			for _, set := range kernel.Names() {
				t.Setenv(kernel.Variable, set)
				f, inverse, diagonal := New(engine(t, 3), order, width), gemm.NewMatrix(order, order, width), make([]float64, order)
				// Nothing may be left over from a failure, or from a success.
				_, err := f.Invert(inverse, diagonal, upper(order, width, func(i, j int) complex128 {
					if j == order-1 {
						return cmplx.NaN()
					}
					return c.At(i, j)
				}))
				require.ErrorIs(t, err, ErrIndefinite)
				for range 2 {
					got, err := f.Invert(inverse, diagonal, c)
					require.NoError(t, err)
					require.Zero(t, got.Shift)
					require.InEpsilon(t, reference.LogDet()/2, got.LogDet, 1e-13)
					solved := gemm.NewMatrix(order, order, width)
					for i := range order {
						solved.Set(i, order-1-i, 1)
					}
					f.Solve(solved)
					var worst, inflation float64
					for j := range order {
						var squares float64
						for i := range order {
							z := complex(want.At(2*i, 2*j), want.At(2*i+1, 2*j))
							worst, squares = max(worst, cmplx.Abs(z-inverse.At(i, j)), cmplx.Abs(z-solved.At(i, order-1-j))), squares+real(z*cmplx.Conj(z))
						}
						worst, inflation = max(worst, math.Abs(squares-diagonal[j])), max(inflation, squares*real(c.At(j, j)))
					}
					require.Less(t, worst, 1e-14, "%s, order %d, width %d", set, order, width)
					require.InEpsilon(t, inflation, got.Inflation, 1e-12)
				}
			}
		}
	}
}

func TestOnlyAMatrixSingularToRoundingIsShifted(t *testing.T) {
	const order = 60
	unit := func(i int) float64 { return math.Ldexp(1, 66*(i%3-1)) }
	for name, c := range map[string]struct {
		entry    func(i, j int) float64
		min, max float64 // of the shift, in ulps times the order
	}{
		"well conditioned": {func(i, j int) float64 { return math.Pow(0.5, float64(j-i)) }, 0, 0},
		"rank one":         {func(int, int) float64 { return 1 }, 1, 16},
		"indefinite":       {func(i, j int) float64 { return 1 + 1e-10*float64(min(j-i, 1)) }, 1e3, 1e5},
		// This is LLᴴ, where L has 1 on its diagonal and −1 below: every pivot is 1, yet L⁻¹ holds 2^58.
		"no small pivot": {func(i, j int) float64 { return float64(i + 1 - 2*min(j-i, 1)) }, 1, 16},
	} {
		for width := 1; width <= 2; width++ {
			f, inverse := New(engine(t, 2), order, width), gemm.NewMatrix(order, order, width)
			got, err := f.Invert(inverse, make([]float64, order), upper(order, width, func(i, j int) complex128 {
				return complex(c.entry(i, j)*unit(i)*unit(j), 0)
			}))
			require.NoError(t, err, name)
			ulps := got.Shift / (order * 0x1p-52)
			require.True(t, c.min <= ulps && ulps <= c.max, "%s: %g", name, ulps)
		}
	}
}

func TestInvertStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	e, err := gemm.NewEngine(ctx, parallel.NewTeam(1, 1))
	require.NoError(t, err)
	defer e.Close()
	cancel()
	_, err = New(e, 30, 2).Invert(gemm.NewMatrix(30, 30, 2), make([]float64, 30), definite(30, 2))
	require.ErrorIs(t, err, context.Canceled)
}
