package linop_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func ExampleFourier() {
	a, err := linop.NewFourier([]int{4}, []int{1, 0})
	if err != nil {
		log.Fatal(err)
	}
	z, v := make([]complex128, 2), make([]float64, 2)
	a.Forward(z, v, []complex128{4, 2, 0, 0}, []float64{1, 1, 1, 1})
	fmt.Println(z, v)
	// Output: [(2-1i) (3+0i)] [1 1]
}

func ExampleNewCenteredFourier() {
	a, err := linop.NewCenteredFourier([]int{4}, []int{2, 3})
	if err != nil {
		log.Fatal(err)
	}
	z, v := make([]complex128, 2), make([]float64, 2)
	a.Forward(z, v, []complex128{0, 0, 4, 2}, []float64{1, 1, 1, 1})
	fmt.Println(z)
	// Output: [(3+0i) (2-1i)]
}

func TestFourierIsItsDefinition(t *testing.T) {
	for _, shape := range [][]int{
		{1}, {2}, {12}, {37}, {256}, {1, 7}, {7, 1}, {6, 10}, {41, 3},
		{4, 6, 2}, {3, 5, 9}, {2, 37, 3}, {37, 2, 2}, {2, 3, 37}, {5, 1, 4}, {1, 1, 1},
	} {
		n := 1
		for _, length := range shape {
			n *= length
		}
		rows := seeded().Perm(n)[:(n+1)/2]
		rows = append(rows, rows[0], n-1)
		for centered, a := range []*linop.Fourier{must(linop.NewFourier(shape, rows)), must(linop.NewCenteredFourier(shape, rows))} {
			assert.Equal(t, rows, a.Rows())
			requireSame(t, denseOf(len(rows), n, func(row, i int) complex128 {
				k, turns := rows[row], 0.0
				for _, length := range slices.Backward(shape) {
					c := centered * (length / 2)
					turns += float64((k%length-c)*(i%length-c)%length) / float64(length)
					k, i = k/length, i/length
				}
				return cmplx.Rect(1/math.Sqrt(float64(n)), -2*math.Pi*turns)
			}), a)
		}
	}
}

func TestFourierPhasesAreExact(t *testing.T) {
	// (N − 1)² is 1 modulo N.
	const n = 1 << 18
	a := must(linop.NewFourier([]int{n}, []int{n - 1, n / 2}))
	assert.Less(t, cmplx.Abs(a.At(0, n-1)/dftEntry(1, n, 1, 1)-1), 3e-16)
	assert.Equal(t, complex(-1.0/512, 0), a.At(1, n-1))
}

func TestFourierIsRealOnlyAtZeroAndHalfTheRate(t *testing.T) {
	assert.True(t, must(linop.NewFourier([]int{4, 6}, []int{0, 3, 12, 15})).IsReal())
	assert.False(t, must(linop.NewFourier([]int{4, 6}, []int{0, 6})).IsReal())
	assert.False(t, must(linop.NewFourier([]int{4, 6}, []int{0, 2})).IsReal())
	assert.True(t, must(linop.NewCenteredFourier([]int{3, 4, 5}, []int{22, 32})).IsReal())
	assert.False(t, must(linop.NewCenteredFourier([]int{3, 4, 5}, []int{0})).IsReal())
}

func TestBadFourier(t *testing.T) {
	for want, c := range map[string]struct{ shape, rows []int }{
		"shape [] has 0":                       {nil, []int{0}},
		"one, two or three dimensions":         {[]int{2, 2, 2, 2}, []int{0}},
		"must be positive":                     {[]int{-4, -4}, []int{0}},
		"no row":                               {[]int{4}, nil},
		"0 to 3, but entry 1 of the list is -": {[]int{4}, []int{0, -1}},
		"count from 1":                         {[]int{2, 2}, []int{1, 4}},
		"GB of memory":                         {[]int{1 << 32, 1 << 32}, []int{0}},
	} {
		_, err := linop.NewFourier(c.shape, c.rows)
		assert.ErrorContains(t, err, want)
	}
}

// sparseProblem measures a signal of density 0.1, exactly.
func sparseProblem(a linop.Operator) (framework.Problem, []complex128) {
	rows, cols := a.Dims()
	rng := seeded()
	x, y := gaussian(rng, cols), make([]complex128, rows)
	for i := range x {
		if rng.Float64() > 0.1 {
			x[i] = 0
		}
	}
	a.Forward(y, make([]float64, rows), x, make([]float64, cols))
	return framework.Problem{A: a, Y: y, Prior: denoisers.BernoulliGaussian{Rho: 0.1, Var: 2}}, x
}

func requireExactRecovery(t *testing.T, a linop.Operator) {
	t.Helper()
	problem, x := sparseProblem(a)
	result, err := framework.Solve(t.Context(), problem, framework.Options{Tolerance: 1e-13, Iterations: 150})
	require.NoError(t, err)
	var mse float64
	for i := range x {
		mse += num.Abs2(x[i]-result.Mean[i]) / float64(len(x))
	}
	require.Less(t, mse, 1e-25)
}

// halfFourier takes a random half of the rows, in rising order as a mask gives them.
func halfFourier(n int) *linop.Fourier {
	var rows []int
	for k, rank := range rand.New(rand.NewPCG(1, 1)).Perm(n) {
		if rank < n/2 {
			rows = append(rows, k)
		}
	}
	return must(linop.NewFourier([]int{n}, rows))
}

func TestNoiselessFourierProblemsAreSolvedExactly(t *testing.T) {
	for _, n := range []int{1024, 2039} {
		requireExactRecovery(t, halfFourier(n))
	}
}

// BenchmarkFourierIteration reports the median time of a whole iteration as a
// multiple of NumPy's and, at 2²⁰, of its own at 2¹⁷.
func BenchmarkFourierIteration(b *testing.B) {
	medians := map[int]float64{}
	for _, n := range []int{256, 8124, 1 << 17, 1 << 20, 1048573} {
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			problem, _ := sparseProblem(halfFourier(n))
			problem.Noise = 1e-4
			var times []float64
			var last time.Time
			options := framework.Options{Iterations: 12, RunAll: true, Observer: func(it framework.Iteration) {
				if it.Number > 1 {
					times = append(times, time.Since(last).Seconds())
				}
				last = time.Now()
			}}
			for b.Loop() {
				must(framework.Solve(b.Context(), problem, options))
			}
			medians[n] = testenv.Median(times)
			b.ReportMetric(1e9*medians[n], "ns/op")
			b.ReportMetric(medians[n]/testenv.Baseline(b, "testdata/fourier_baseline.py", strconv.Itoa(n)), "×NumPy")
			if n == 1<<20 && medians[1<<17] > 0 {
				b.ReportMetric(medians[n]/medians[1<<17], "×2¹⁷")
			}
		})
	}
}
