package kernel

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

const guard = 24

// guarded returns n zeros between NaNs, at an alignment that depends on shift.
// A stray read poisons the result, and intact reports a stray write.
func guarded(n, shift int) (cells []float64, intact func() bool) {
	all := make([]float64, n+2*guard+shift)
	for i := range all {
		all[i] = math.NaN()
	}
	cells = all[guard+shift:][:n:n]
	clear(cells)
	return cells, func() bool {
		for i, v := range all {
			if (i < guard+shift || i >= guard+shift+n) && !math.IsNaN(v) {
				return false
			}
		}
		return true
	}
}

type pass struct {
	a      Matrix
	x, h   []complex128
	nu, p  []float64
	visits []int
}

func newPass(rows, cols int, isComplex bool, shift int) *pass {
	rng := rand.New(rand.NewPCG(uint64(rows), uint64(cols)))
	c := &pass{
		a: Matrix{Rows: rows, Cols: cols, Complex: isComplex},
		x: make([]complex128, cols), h: make([]complex128, cols),
		nu: make([]float64, cols), p: make([]float64, cols), visits: make([]int, rows),
	}
	words := rows * cols
	if isComplex {
		words *= 2
	}
	c.a.Words, _ = guarded(words, shift)
	for i := range c.a.Words {
		c.a.Words[i] = rng.NormFloat64()
	}
	for i := range cols {
		c.x[i], c.nu[i] = complex(rng.NormFloat64(), rng.NormFloat64()), rng.Float64()
	}
	return c
}

func (c *pass) row(a int, z complex128, v float64) (complex128, float64) {
	c.visits[a]++
	return z*complex(0.5, -1) + complex(float64(a%5), v), 1 / (1 + v)
}

func (c *pass) run(s *Sweep) { s.Run(c.h, c.p, c.x, c.nu, c.row) }

// byDefinition takes the four products one entry at a time.
func (c *pass) byDefinition() (h []complex128, p []float64) {
	h, p = make([]complex128, c.a.Cols), make([]float64, c.a.Cols)
	entry := func(a, i int) (complex128, float64) {
		e := complex(c.a.Words[a*c.a.Cols+i], 0)
		if c.a.Complex {
			e = complex(c.a.Words[2*(a*c.a.Cols+i)], c.a.Words[2*(a*c.a.Cols+i)+1])
		}
		return e, real(e * cmplx.Conj(e))
	}
	for a := range c.a.Rows {
		var z complex128
		var v float64
		for i := range h {
			e, power := entry(a, i)
			z, v = z+e*c.x[i], v+power*c.nu[i]
		}
		g, w := c.row(a, z, v)
		for i := range h {
			e, power := entry(a, i)
			h[i], p[i] = h[i]+cmplx.Conj(e)*g, p[i]+power*w
		}
	}
	return h, p
}

func eachKernel(t *testing.T, test func(t *testing.T, isComplex bool)) {
	for _, name := range Names() {
		for _, isComplex := range []bool{true, false} {
			t.Run(fmt.Sprintf("%s/complex=%t", name, isComplex), func(t *testing.T) {
				t.Setenv(Variable, name)
				test(t, isComplex)
			})
		}
	}
}

func TestSweepEqualsTheDefinitionAtRaggedSizes(t *testing.T) {
	eachKernel(t, func(t *testing.T, isComplex bool) {
		for _, rows := range []int{1, 2, 3, 4, 5, 8, 11, 30} {
			for _, cols := range []int{1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 67} {
				for shares := 1; shares <= min(3, (rows+3)/4); shares++ {
					checkAgainstDefinition(t, newPass(rows, cols, isComplex, (rows+cols)%8), shares)
				}
			}
		}
	})
}

func checkAgainstDefinition(t *testing.T, c *pass, shares int) {
	s, err := newSweep(c.a, shares)
	require.NoError(t, err)
	defer s.Close()
	where := fmt.Sprintf("%d×%d in %d shares", c.a.Rows, c.a.Cols, shares)

	s.in.words, _ = guarded(len(s.in.words), 1)
	for i := range s.in.words {
		s.in.words[i] = math.NaN()
	}
	intact := make([]func() bool, shares)
	for k := range s.work {
		s.work[k].out.words, intact[k] = guarded(len(s.work[k].out.words), 3)
	}

	h, p := c.byDefinition()
	for pass := range 2 { // down, then up
		clear(c.visits)
		c.run(s)
		require.Equal(t, slices.Repeat([]int{1}, c.a.Rows), c.visits, where)
		for i := range h {
			require.LessOrEqual(t, cmplx.Abs(c.h[i]-h[i]), 1e-13*float64(c.a.Rows*c.a.Cols), "%s, pass %d", where, pass)
			require.InEpsilon(t, p[i], c.p[i], 1e-13, "%s, pass %d", where, pass)
		}
	}
	for k := range s.work {
		require.True(t, intact[k](), where)
		for i, word := range s.work[k].out.words {
			require.True(t, i%s.in.stride < s.rowWords || word == 0, "written between planes, %s", where)
		}
	}
}

func TestThreadedPassesRepeatExactlyAndDoNotAllocate(t *testing.T) {
	eachKernel(t, func(t *testing.T, isComplex bool) {
		outcome := func() []complex128 {
			c := newPass(203, 701, isComplex, 0)
			s, err := NewSweep(c.a, 4)
			require.NoError(t, err)
			defer s.Close()
			require.Len(t, s.work, 4)
			row := c.row
			require.Zero(t, testing.AllocsPerRun(20, func() { s.Run(c.h, c.p, c.x, c.nu, row) }))
			return c.h
		}
		first := outcome()
		require.Equal(t, first, outcome())
	})
}

func TestEveryCoreIsUsedByDefault(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	s, err := NewSweep(newPass(300, 600, true, 0).a, 0)
	require.NoError(t, err)
	defer s.Close()
	require.Len(t, s.work, 3)
}

func TestUnknownKernelIsRefused(t *testing.T) {
	t.Setenv(Variable, "sse9")
	_, err := NewSweep(newPass(1, 1, true, 0).a, 1)
	require.ErrorContains(t, err, `"sse9"`)
	require.ErrorContains(t, err, "portable")
}

func BenchmarkSweep(b *testing.B) {
	for _, n := range []int{1000, 4000} {
		for _, isComplex := range []bool{true, false} {
			c := newPass(n/2, n, isComplex, 0)
			row := c.row
			for _, name := range Names() {
				b.Run(fmt.Sprintf("N=%d/complex=%t/%s", n, isComplex, name), func(b *testing.B) {
					b.Setenv(Variable, name)
					s, err := NewSweep(c.a, 0)
					require.NoError(b, err)
					defer s.Close()
					b.SetBytes(int64(8 * len(c.a.Words)))
					for b.Loop() {
						s.Run(c.h, c.p, c.x, c.nu, row)
					}
				})
			}
		}
	}
}
