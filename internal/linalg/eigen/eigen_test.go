package eigen

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/householder"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

func engine(t *testing.T) *gemm.Engine {
	e, err := gemm.NewEngine(t.Context(), parallel.NewTeam(3, 3))
	require.NoError(t, err)
	t.Cleanup(e.Close)
	return e
}

// hermitian takes the entries on and above the diagonal from upper.
func hermitian(n, width int, upper func(i, j int) complex128) gemm.Matrix {
	a := gemm.NewMatrix(n, n, width)
	for i := range n {
		a.Set(i, i, complex(real(upper(i, i)), 0))
		for j := i + 1; j < n; j++ {
			a.Set(i, j, upper(i, j))
			a.Set(j, i, cmplx.Conj(a.At(i, j)))
		}
	}
	return a
}

func banded(diagonal, offDiagonal func(i int) float64) func(i, j int) complex128 {
	return func(i, j int) complex128 {
		switch j - i {
		case 0:
			return complex(diagonal(i), 0)
		case 1:
			return complex(offDiagonal(i), 0)
		}
		return 0
	}
}

func constant(v float64) func(int) float64 { return func(int) float64 { return v } }

// verify checks UᴴA = ΛUᴴ and UᴴU = I, and returns the eigenvalues.
func verify(t *testing.T, e *gemm.Engine, name string, a gemm.Matrix) []float64 {
	n := a.Rows
	values, u, err := Decompose(e, a)
	require.NoError(t, err)
	residual, overlap := gemm.NewMatrix(n, n, a.Width), gemm.NewMatrix(n, n, a.Width)
	e.Mul(residual, 1, u, a)
	e.Mul(overlap, 1, u, u.H())
	for i, value := range values {
		householder.AddScaled(residual.Row(i), complex(-value, 0), u.Row(i), a.Width)
		overlap.Set(i, i, overlap.At(i, i)-1)
		require.True(t, i == 0 || value <= values[i-1], name)
	}
	require.LessOrEqual(t, householder.Largest(residual.Words), 1e-14*householder.Largest(values), "%s, order %d, width %d", name, n, a.Width)
	require.LessOrEqual(t, householder.Largest(overlap.Words), 1e-14, "%s, order %d, width %d", name, n, a.Width)
	return values
}

func TestHardMatrices(t *testing.T) {
	e, seed := engine(t), rand.NewPCG(1, 2)
	rng := rand.New(seed)
	draw := func(scale float64) complex128 { return complex(scale*rng.NormFloat64(), scale*rng.NormFloat64()) }
	wilkinson := func(i int) float64 { return math.Abs(float64(i%21 - 10)) }
	for name, upper := range map[string]func(i, j int) complex128{
		"zero":            func(_, _ int) complex128 { return 0 },
		"ones":            func(_, _ int) complex128 { return 1 },
		"identity":        banded(constant(1), constant(0)),
		"nearly identity": banded(constant(1), constant(3e-15)),
		"clustered":       banded(constant(1), constant(1e-11)),
		"glued Wilkinson": banded(wilkinson, func(i int) float64 { return math.Pow(1e-9, float64(i%21/20)) }),
		"Hilbert":         func(i, j int) complex128 { return complex(1/float64(i+j+1), 0) },
		"random":          func(_, _ int) complex128 { return draw(1) },
		"tiny":            func(_, _ int) complex128 { return draw(1e-250) },
		"huge":            func(_, _ int) complex128 { return draw(1e250) },
		"falling":         func(i, j int) complex128 { return draw(math.Pow(0.1, float64(i+j))) },
		"rising":          func(i, j int) complex128 { return draw(math.Pow(2, float64(i+j))) },
	} {
		for _, n := range []int{1, 2, 3, 8, 25, 49, 105} {
			for width := 1; width <= 2; width++ {
				seed.Seed(1, 2)
				verify(t, e, name, hermitian(n, width, upper))
			}
		}
	}
}

// The matrix min(i, j), counting from 1, is dense and has eigenvalues in closed form.
// Phases on its rows and columns leave them unchanged.
func TestKnownSpectrumOnEveryKernel(t *testing.T) {
	for k, set := range kernel.Names() {
		t.Setenv(kernel.Variable, set)
		n := 61
		if k == 0 && set != "portable" && !testing.Short() {
			n = 403 // enough for threads and for large blocks
		}
		for width := 1; width <= 2; width++ {
			a := hermitian(n, width, func(i, j int) complex128 { return cmplx.Rect(float64(i+1), float64((width-1)*(i-j))) })
			values := verify(t, engine(t), set, a)
			for i, value := range values {
				want := math.Pow(2*math.Sin(math.Pi*float64(2*i+1)/float64(4*n+2)), -2)
				require.InDelta(t, want, value, 1e-14*values[0], "%s, eigenvalue %d", set, i)
			}
		}
	}
}

func TestAssemblyEqualsItsTwinBetweenGuards(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	// Small whole numbers make every order of summation exact.
	guarded := func(n int, guard float64) []float64 {
		words := slices.Repeat([]float64{guard}, n+2)
		for i := range n {
			words[1+i] = float64(rng.IntN(19) - 9)
		}
		return words
	}
	for _, set := range kernel.Names() {
		for width := 1; width <= 2; width++ {
			for n := lineWords; n <= 5*lineWords; n += lineWords {
				a := gemm.Matrix{Rows: foldRows, Cols: n / width, Width: width, Stride: n + 2}
				for range foldRows {
					a.Words = append(a.Words, guarded(n, math.NaN())...)
				}
				a.Words = a.Words[1:]
				fast, twin := newFolder(set, width), newFolder("portable", width)
				for r := range foldRows {
					fast.setFactor(r, complex(float64(r-5), float64(2*r+1)))
				}
				twin.factors = fast.factors
				x, got := guarded(n, math.NaN()), guarded(n, 0.5)
				want := slices.Clone(got)
				fast.fold(got[1:], x[1:], &a, 0, 0)
				twin.fold(want[1:], x[1:], &a, 0, 0)
				require.Equal(t, want, got, set)
				require.Equal(t, twin.sums, fast.sums, set)
			}
		}
	}
}
