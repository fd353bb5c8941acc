package linop_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(7, 8)) }

func gaussian(rng *rand.Rand, n int) []complex128 {
	x := make([]complex128, n)
	for i := range x {
		x[i] = complex(rng.NormFloat64(), rng.NormFloat64())
	}
	return x
}

func denseOf(rows, cols int, entry func(a, i int) complex128) *linop.Dense {
	entries := make([]complex128, rows*cols)
	for k := range entries {
		entries[k] = entry(k/cols, k%cols)
	}
	return must(linop.NewDense(rows, cols, entries))
}

// pass is the inputs and outputs of one sweep.
type pass struct {
	x, z, h  []complex128
	nu, v, p []float64
	row      linop.RowFunc
}

func newPass(a linop.Operator) *pass {
	rows, cols := a.Dims()
	s := &pass{
		x: gaussian(seeded(), cols), z: make([]complex128, rows), h: gaussian(seeded(), cols),
		nu: make([]float64, cols), v: make([]float64, rows), p: slices.Repeat([]float64{9}, cols),
	}
	cmplxs.Abs(s.nu, s.x)
	s.row = func(a int, z complex128, v float64) (complex128, float64) {
		s.z[a], s.v[a] = z, v
		return z * complex(1, float64(a%3)), v + float64(a%5)
	}
	return s
}

func (s *pass) run(sweep linop.Sweep) { sweep.Run(s.h, s.p, s.x, s.nu, s.row) }

func swept(a linop.Operator, threads int) *pass {
	sweep, s := must(linop.NewSweep(a, threads)), newPass(a)
	defer sweep.Close()
	s.run(sweep)
	return s
}

// byProducts hides all but an operator's two products.
type byProducts struct{ linop.Operator }

func requireClose(t *testing.T, want, got *pass) {
	t.Helper()
	require.LessOrEqual(t, cmplxs.Distance(want.z, got.z, 2), 1e-14*cmplxs.Norm(want.z, 2), "A x")
	require.LessOrEqual(t, cmplxs.Distance(want.h, got.h, 2), 1e-14*cmplxs.Norm(want.h, 2), "Aᴴ g")
	require.LessOrEqual(t, floats.Distance(want.v, got.v, 2), 1e-12*floats.Norm(want.v, 2), "|A|² ν")
	require.LessOrEqual(t, floats.Distance(want.p, got.p, 2), 1e-12*floats.Norm(want.p, 2), "(|A|²)ᵀ w")
}

// requireSame compares an operator's sweep, products and entries with a dense matrix.
func requireSame(t *testing.T, want *linop.Dense, got linop.Operator) {
	t.Helper()
	reference := swept(byProducts{want}, 1)
	requireClose(t, reference, swept(got, 3))
	requireClose(t, reference, swept(byProducts{got}, 1))
	require.NoError(t, linop.CheckAdjoint(got))
	if entries, ok := got.(linop.Indexer); ok {
		rows, cols := got.Dims()
		requireClose(t, reference, swept(byProducts{denseOf(rows, cols, entries.At)}, 1))
	}
}

func TestLargeSweepsAreThreadedRepeatableAndFreeOfAllocation(t *testing.T) {
	rows := seeded().Perm(12000)[:5000]
	rows[4999] = rows[0]
	for name, a := range map[string]linop.Operator{
		"smooth":         must(linop.NewFourier([]int{12288}, rows)),
		"prime":          must(linop.NewFourier([]int{12289}, rows)),
		"centred volume": must(linop.NewCenteredFourier([]int{9, 37, 40}, rows)),
		"image":          must(linop.NewFourier([]int{128, 101}, rows)),
		"sparse":         randomSparse(3000, 2000, 12),
	} {
		t.Run(name, func(t *testing.T) {
			first := swept(a, 3)
			requireClose(t, swept(byProducts{a}, 1), first)
			var group sync.WaitGroup
			for range 3 {
				group.Go(func() {
					again := swept(a, 3)
					assert.True(t, slices.Equal(first.h, again.h) && slices.Equal(first.p, again.p))
				})
			}
			group.Wait()

			sweep, s := must(linop.NewSweep(a, 3)), newPass(a)
			defer sweep.Close()
			assert.Equal(t, map[bool]string{true: "sparse", false: "fft"}[name == "sparse"], sweep.Kernel())
			assert.Zero(t, testing.AllocsPerRun(5, func() { s.run(sweep) }))
			assert.True(t, slices.Equal(first.h, s.h), "a sweep carries nothing over")
		})
	}
}

func dftEntry(height, width, k, n int) complex128 {
	turns := float64(k/width*(n/width)%height)/float64(height) + float64(k%width*(n%width)%width)/float64(width)
	return cmplx.Rect(1/math.Sqrt(float64(height*width)), -2*math.Pi*turns)
}
