package bfloat

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// draw fills in a matrix whose rows have the given sizes, in turn.
func draw(a kernel.Stored, sizes ...float64) kernel.Stored {
	rng := rand.New(rand.NewPCG(uint64(a.Rows), uint64(a.Cols)))
	a.Words = make([]float64, a.Index(a.Rows-1, a.Cols-1)+2)
	for row := range a.Rows {
		for col := range a.Cols {
			k, size := a.Index(row, col), sizes[row%len(sizes)]
			if a.Words[k] = size * rng.NormFloat64(); a.Complex {
				a.Words[k+1] = size * rng.NormFloat64()
			}
		}
	}
	return a
}

func rowNorms(a kernel.Stored) []float64 {
	norms := make([]float64, a.Rows)
	for row := range norms {
		for col := range a.Cols {
			norms[row] += num.Abs2(a.At(row, col))
		}
	}
	return norms
}

func vector(n int, factor complex128) []complex128 {
	rng, x := rand.New(rand.NewPCG(1, uint64(n))), make([]complex128, n)
	for i := range x {
		x[i] = complex(real(factor)*rng.NormFloat64(), imag(factor)*rng.NormFloat64())
	}
	return x
}

func newTeam(t testing.TB, threads int) *parallel.Team {
	team := parallel.NewTeam(threads, threads)
	t.Cleanup(team.Close)
	return team
}

func newCopy(t testing.TB, a kernel.Stored) *Matrix {
	m := New(a)
	require.NotNil(t, m)
	t.Cleanup(m.Release)
	return m
}

func eachForm(t *testing.T, test func(t *testing.T, form kernel.Stored)) {
	for _, name := range kernel.Names() {
		for k := range 4 {
			form := kernel.Stored{Complex: k&1 != 0, ByColumn: k&2 != 0}
			t.Run(fmt.Sprintf("%s,complex=%t,byColumn=%t", name, form.Complex, form.ByColumn), func(t *testing.T) {
				t.Setenv(kernel.Variable, name)
				test(t, form)
			})
		}
	}
}

func TestPairsHoldEightBitsOfEachNumber(t *testing.T) {
	assert.Equal(t, uint32(0xc000_3f80), pack(1, -2))
	rng := rand.New(rand.NewPCG(1, 2))
	var powers [2]float64
	const draws = 20000
	for range draws {
		want := [2]float32{float32(math.Exp2(20*rng.Float64() - 10)), -float32(math.Exp2(20*rng.Float64() - 10))}
		low, high := unpack(pack(want[0], want[1]))
		for k, got := range [2]float32{low, high} {
			relative := float64(got/want[k]) - 1
			require.LessOrEqual(t, math.Abs(relative), 0x1p-8)
			powers[k] += relative * relative / draws
		}
	}
	assert.InEpsilonSlice(t, []float64{Rounding, Rounding}, powers[:], 0.05)
}

func TestAZeroStaysTinyAndNormalBesideAnyNumber(t *testing.T) {
	for _, zero := range []float64{0, math.Copysign(0, -1), 1e-42, -1e-42} {
		for _, other := range []float32{0, 1, -1} {
			_, high := unpack(pack(other, float32(zero)))
			assert.InEpsilon(t, leastHigh, math.Abs(float64(high)), 0.01)
		}
	}
}

func TestEntriesOfOneSizeAreRightOnAverage(t *testing.T) {
	for cols := 100; cols < 110; cols++ {
		a := kernel.Stored{Rows: 256, Cols: cols, Words: slices.Repeat([]float64{1}, 256*cols)}
		m, team := newCopy(t, a), newTeam(t, 1)
		m.Write(a, team, rowNorms(a))
		var mean float64
		m.NewSweep(team).Run(0, a.Rows, make([]complex128, cols), slices.Repeat([]complex128{1}, cols), func(_ int, z complex128) complex128 {
			mean += real(z) / 256
			return 0
		})
		assert.InEpsilon(t, cols, mean, math.Sqrt(Rounding)/8)
	}
}

func TestTheAssemblyWritesWhatItsTwinDoes(t *testing.T) {
	eachForm(t, func(t *testing.T, form kernel.Stored) {
		form.Rows, form.Cols = 134, 71
		a := draw(form, 1, 1e-9)
		for k := 0; k < len(a.Words); k += 7 {
			a.Words[k] *= 1e-30
		}
		m, twin := newCopy(t, a), newCopy(t, a)
		twin.code = portable
		m.Write(a, newTeam(t, 1), rowNorms(a))
		twin.Write(a, newTeam(t, 1), rowNorms(a))
		for group := range ceilDiv(a.Rows, groupRows) {
			require.Equal(t, twin.from(group, 0), m.from(group, 0))
		}
	})
}

func TestWritingMeasuresRowsAndColumns(t *testing.T) {
	eachForm(t, func(t *testing.T, form kernel.Stored) {
		form.Rows, form.Cols = 1071, 21
		a, want := draw(form, 1e-70), make([]float64, form.Cols)
		for row := range a.Rows {
			for col := range want {
				want[col] += num.Abs2(a.At(row, col))
			}
		}
		floats.Scale(1/floats.Sum(want), want)
		norms, shares, sound := newCopy(t, a).Write(a, newTeam(t, 2), slices.Repeat([]float64{slices.Max(rowNorms(a))}, a.Rows))
		assert.True(t, sound)
		assert.InEpsilonSlice(t, rowNorms(a), norms, 1e-5)
		assert.InEpsilonSlice(t, want, shares, 0.02)
	})
}

func TestACopyThatLosesEntriesIsNotSound(t *testing.T) {
	eachForm(t, func(t *testing.T, form kernel.Stored) {
		form.Rows, form.Cols = 16, 32
		for _, c := range []struct {
			column float64
			sound  bool
		}{{1, true}, {0, true}, {1e-6, true}, {1e-12, false}, {1e-200, false}, {100, false}, {1e300, false}, {math.NaN(), false}} {
			a := draw(form, 1)
			expected := rowNorms(a)
			for row := range a.Rows {
				a.Words[a.Index(row, 5)] *= c.column
				if a.Complex {
					a.Words[a.Index(row, 5)+1] *= c.column
				}
			}
			_, _, sound := newCopy(t, a).Write(a, newTeam(t, 1), expected)
			assert.Equal(t, c.sound, sound, c.column)
		}
	})
}

func TestProductsAreRightToTheRounding(t *testing.T) {
	eachForm(t, func(t *testing.T, form kernel.Stored) {
		for k, c := range []struct {
			rows, cols, from, to int
			x, g                 complex128
		}{
			{64, 64, 0, 64, 1 + 1i, 1 + 1i}, {135, 101, 8, 135, 1e-90, 1e90}, {40, 33, 12, 30, 1, 1i}, {37, 17, 0, 37, 1e60i, 1e-60}, {3, 5, 0, 3, 1, 1},
		} {
			form.Rows, form.Cols = c.rows, c.cols
			a := draw(form, 1e-30, 1e40, 1, 0, 1e-5)
			m, team, norms := newCopy(t, a), newTeam(t, 1+k%3), rowNorms(a)
			_, _, sound := m.Write(a, team, norms)
			require.True(t, sound)

			x, g, z, h := vector(c.cols, c.x), vector(c.rows, c.g), make([]complex128, c.rows), vector(c.cols, 1)
			for row, norm := range norms {
				if norm > 0 {
					g[row] /= complex(math.Sqrt(norm), 0)
				}
			}
			m.NewSweep(team).Run(c.from, c.to, h, x, func(row int, product complex128) complex128 {
				z[row] += product
				return g[row]
			})
			want := make([]complex128, c.cols)
			for row := range z {
				var product complex128
				for col := 0; row >= c.from && row < c.to && col < c.cols; col++ {
					product += a.At(row, col) * x[col]
					want[col] += cmplx.Conj(a.At(row, col)) * g[row]
				}
				typical := math.Sqrt(norms[row]/float64(c.cols)) * cmplxs.Norm(x, 2)
				assert.LessOrEqual(t, cmplx.Abs(z[row]-product), 4*math.Sqrt(Rounding)*typical, "case %d, row %d", k, row)
			}
			assert.Less(t, cmplxs.Distance(h, want, 2), 2*math.Sqrt(Rounding)*cmplxs.Norm(want, 2), "case %d", k)
		}
	})
}

// Each group outweighs the one before by more than the sums have room for.
func TestAnswersMayGrowDuringAPass(t *testing.T) {
	a := kernel.Stored{Rows: 12, Cols: 3, Words: make([]float64, 36)}
	a.Words[a.Index(0, 0)], a.Words[a.Index(4, 1)], a.Words[a.Index(8, 2)] = 1, 1, 1
	m, team, h := newCopy(t, a), newTeam(t, 1), make([]complex128, 3)
	m.Write(a, team, rowNorms(a))
	g := []complex128{1, 1e15, 1e45}
	m.NewSweep(team).Run(0, 12, h, make([]complex128, 3), func(row int, _ complex128) complex128 { return g[row/4] })
	assert.InEpsilon(t, 1e45, real(h[2]), 0.01)
	m.NewSweep(team).Run(0, 8, h, make([]complex128, 3), func(row int, _ complex128) complex128 { return g[row/4] })
	assert.InEpsilonSlice(t, []float64{1, 1e15}, []float64{real(h[0]), real(h[1])}, 0.01)
}

func TestNoCopyIsMadeIfMemoryIsShort(t *testing.T) {
	defer buffer.Restrict(1 << 20)()
	assert.Nil(t, New(kernel.Stored{Rows: 1024, Cols: 1024}))
}

// BenchmarkCopy gives the costs of writing and sweeping in reads of A.
func BenchmarkCopy(b *testing.B) {
	for _, n := range []int{1000, 4000, 12000} {
		words, err := buffer.New(n, n)
		require.NoError(b, err)
		for k := range words {
			words[k] = float64(k%1021) - 510
		}
		team, norms := newTeam(b, parallel.Threads(0)), slices.Repeat([]float64{2e5 * float64(n)}, n)
		run := func(name string, work func()) {
			b.Run(fmt.Sprintf("N=%d/%s", n, name), func(b *testing.B) {
				read, own := math.Inf(1), math.Inf(1)
				for b.Loop() {
					start := b.Elapsed()
					kernel.Read(team, words, 4)
					middle := b.Elapsed()
					work()
					read, own = min(read, (middle-start).Seconds()), min(own, (b.Elapsed()-middle).Seconds())
				}
				b.ReportMetric(1e3*own, "ms")
				b.ReportMetric(own/read, "reads")
			})
		}
		for _, a := range []kernel.Stored{{Rows: n / 2, Cols: n, Complex: true, Words: words}, {Rows: n, Cols: n, Words: words}} {
			for _, a.ByColumn = range []bool{false, true} {
				run(fmt.Sprintf("write,complex=%t,byColumn=%t", a.Complex, a.ByColumn), func() {
					m := New(a)
					m.Write(a, team, norms[:a.Rows])
					m.Release()
				})
			}
			m, h, x := New(a), make([]complex128, n), vector(n, 1)
			m.Write(a, team, norms[:a.Rows])
			sweep := m.NewSweep(team)
			run(fmt.Sprintf("sweep,complex=%t", a.Complex), func() { sweep.Run(0, a.Rows, h, x, func(_ int, z complex128) complex128 { return z }) })
			m.Release()
		}
	}
}
