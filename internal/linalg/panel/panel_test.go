package panel

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

func sweeper(t testing.TB, threads int) *Sweeper {
	engine, err := gemm.NewEngine(t.Context(), parallel.NewTeam(threads, 64))
	require.NoError(t, err)
	t.Cleanup(engine.Close)
	return NewSweeper(engine)
}

// guarded returns a random matrix at an odd address, with NaN around each row.
func guarded(rng *rand.Rand, rows, cols, width int) gemm.Matrix {
	a := gemm.Matrix{Rows: rows, Cols: cols, Width: width, Stride: cols*width + 1}
	a.Words = slices.Repeat([]float64{math.NaN()}, rows*a.Stride+1)[1:]
	for i := range rows {
		for j := range a.Row(i) {
			a.Row(i)[j] = rng.NormFloat64()
		}
	}
	return a
}

func request(k, cols int) Request {
	rng := rand.New(rand.NewPCG(uint64(k), 1))
	r := Request{H: make([]complex128, cols), P: make([]float64, cols), Row: func(row int, z complex128, v float64) (complex128, float64) {
		return z*complex(1, float64(k)) + complex(float64(row), 0), v + float64(row)
	}}
	for range cols {
		r.X, r.Nu = append(r.X, complex(rng.NormFloat64(), rng.NormFloat64())), append(r.Nu, rng.Float64())
	}
	return r
}

func requests(count, cols int) (list []Request) {
	for k := range count {
		list = append(list, request(k, cols))
	}
	return list
}

func byDefinition(a gemm.Matrix, r Request) Request {
	for i := range a.Rows {
		z, v := 0i, 0.0
		for j := range a.Cols {
			z, v = z+a.At(i, j)*r.X[j], v+num.Abs2(a.At(i, j))*r.Nu[j]
		}
		g, w := r.Row(i, z, v)
		for j := range a.Cols {
			r.H[j], r.P[j] = r.H[j]+cmplx.Conj(a.At(i, j))*g, r.P[j]+num.Abs2(a.At(i, j))*w
		}
	}
	return r
}

func TestEachRequestGetsItsOwnProducts(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, name := range kernel.Names() {
		t.Setenv(kernel.Variable, name)
		together, alone := sweeper(t, 3), sweeper(t, 1)
		for _, size := range [][3]int{{1, 1, 1}, {16, 64, 4}, {67, 83, 9}, {3, 530, 5}, {531, 17, 3}} {
			for width := 1; width <= 2; width++ {
				a, list, label := guarded(rng, size[0], size[1], width), requests(size[2], size[1]), fmt.Sprint(name, size, width)
				list[0].X[0] = cmplx.NaN() // must reach no other
				together.Run(a, 0, a.Rows, list)
				for k := range list {
					own, want := request(k, a.Cols), byDefinition(a, request(k, a.Cols))
					alone.Run(a, 0, a.Rows, []Request{own})
					require.Less(t, cmplxs.Distance(own.H, want.H, 2), 1e-13*cmplxs.Norm(want.H, 2), label)
					require.Less(t, floats.Distance(own.P, want.P, 2), 1e-13*floats.Norm(want.P, 2), label)
					require.True(t, k == 0 || slices.Equal(own.H, list[k].H) && slices.Equal(own.P, list[k].P), label)
				}
			}
		}
	}
}

// BenchmarkPass reports how many times as fast a shared pass is as a sweep for each request.
func BenchmarkPass(b *testing.B) {
	const rows, cols = 2000, 4000
	for width := 1; width <= 2; width++ {
		a, rng := gemm.NewMatrix(rows, cols, width), rand.New(rand.NewPCG(1, 1))
		for i := range a.Words {
			a.Words[i] = rng.Float64()
		}
		for _, count := range []int{1, 8, 64} {
			b.Run(fmt.Sprintf("width=%d/requests=%d", width, count), func(b *testing.B) {
				s, list := sweeper(b, 0), requests(count, cols)
				for b.Loop() {
					s.Run(a, 0, a.Rows, list)
				}
				shared := b.Elapsed()
				sweep, err := kernel.NewSweep(kernel.Matrix{Rows: rows, Cols: cols, Complex: width == 2, Words: a.Words}, 0)
				require.NoError(b, err)
				defer sweep.Close()
				b.StartTimer()
				for _, r := range list {
					sweep.Run(r.H, r.P, r.X, r.Nu, r.Row)
				}
				b.StopTimer()
				b.ReportMetric(float64(b.N)*float64(b.Elapsed()-shared)/float64(shared), "times")
			})
		}
	}
}
