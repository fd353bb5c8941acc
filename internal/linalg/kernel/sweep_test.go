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

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

const guard = 24

// guarded returns n zeros between NaNs, at an alignment that depends on shift.
// A stray read poisons the result, and intact reports a stray write.
func guarded[T word](n, shift int) (cells []T, intact func() bool) {
	all := make([]T, n+2*guard+shift)
	for i := range all {
		all[i] = T(math.NaN())
	}
	cells = all[guard+shift:][:n:n]
	clear(cells)
	return cells, func() bool {
		for i, v := range all {
			if (i < guard+shift || i >= guard+shift+n) && !math.IsNaN(float64(v)) {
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
	form   form
}

// form is a kind of pass. In a real one, g is complex only from realRows on.
type form struct {
	name           string
	complex, realX bool
	realRows       int
	single         bool
}

func forms() (all []form) {
	for _, f := range []form{{name: "complex", complex: true}, {name: "mixed"}, {name: "real", realX: true, realRows: math.MaxInt}, {name: "turning", realX: true, realRows: 6}} {
		all = append(all, f)
		f.name, f.single = f.name+"-single", true
		all = append(all, f)
	}
	return all
}

func newPass(rows, cols int, f form, shift int) *pass {
	isComplex := f.complex
	rng := rand.New(rand.NewPCG(uint64(rows), uint64(cols)))
	c := &pass{
		a: Matrix{Rows: rows, Cols: cols, Complex: isComplex},
		x: make([]complex128, cols), h: make([]complex128, cols),
		nu: make([]float64, cols), p: make([]float64, cols), visits: make([]int, rows), form: f,
	}
	words := rows * cols
	if isComplex {
		words *= 2
	}
	c.a.Words, _ = guarded[float64](words, shift)
	for i := range c.a.Words {
		c.a.Words[i] = rng.NormFloat64()
	}
	for i := range cols {
		c.x[i], c.nu[i] = complex(rng.NormFloat64(), rng.NormFloat64()), rng.Float64()
		if f.realX {
			c.x[i] = complex(real(c.x[i]), 0)
		}
	}
	return c
}

// stored returns the matrix in the pass's precision.
func (c *pass) stored(t testing.TB) Matrix {
	if !c.form.single {
		return c.a
	}
	a, err := c.a.Narrow(0)
	require.NoError(t, err)
	return a
}

func (c *pass) row(a int, z complex128, v float64) (complex128, float64) {
	c.visits[a]++
	if a < c.form.realRows {
		return z/2 + complex(float64(a%5), 0), 1 / (1 + v)
	}
	return z*complex(0.5, -1) + complex(float64(a%5), v), 1 / (1 + v)
}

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

func eachKernel(t *testing.T, test func(t *testing.T, f form)) {
	for _, name := range Names() {
		for _, f := range forms() {
			t.Run(name+"/"+f.name, func(t *testing.T) {
				t.Setenv(Variable, name)
				test(t, f)
			})
		}
	}
}

func TestSweepEqualsTheDefinitionAtRaggedSizes(t *testing.T) {
	eachKernel(t, func(t *testing.T, f form) {
		for _, rows := range []int{1, 2, 3, 4, 5, 8, 11, 16, 30} {
			for _, cols := range []int{1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 24, 32, 33, 48, 67} {
				checkAgainstDefinition(t, newPass(rows, cols, f, (rows+cols)%8), 1+cols%min(3, (rows+7)/8))
			}
		}
		checkAgainstDefinition(t, newPass(9, 2*narrowColumns+531, f, 1), 2)
		checkAgainstDefinition(t, newPass(17, narrowColumns+1, f, 3), 2)
		checkAgainstDefinition(t, newPass(narrowRows+9, 17, f, 1), 1)
	})
}

func TestALinearPartEqualsAWholePassOverItsRows(t *testing.T) {
	eachKernel(t, func(t *testing.T, f form) {
		for _, cols := range []int{3, 8, 67} {
			for _, part := range []Part{{0, 16, true}, {16, 30, true}, {27, 30, true}, {5, 22, false}} {
				if f.single {
					return
				}
				c := newPass(30, cols, f, 1)
				s, err := NewSweep(c.a, 2)
				require.NoError(t, err)
				row := func(a int, z complex128, _ float64) (complex128, float64) { return c.row(a, z, 0) }
				h, p := make([]complex128, cols), make([]float64, cols)
				s.Run(h, p, c.x, c.nu, func(a int, z complex128, v float64) (complex128, float64) {
					if a < part.From || a >= part.To {
						return 0, 0
					}
					return row(a, z, v)
				})
				for range 2 { // up, then down
					clear(c.visits)
					if s.RunPart(part, c.h, c.p, c.x, c.nu, row); part.Linear {
						copy(c.p, p)
					}
					require.Equal(t, slices.Repeat([]int{1}, part.To-part.From), c.visits[part.From:part.To])
					requireClose(t, h, p, c, 1e-14, fmt.Sprint(cols, part))
				}
				s.Close()
			}
		}
	})
}

func checkAgainstDefinition(t *testing.T, c *pass, chunks int) {
	impl, err := choose()
	require.NoError(t, err)
	if a := c.stored(t); c.form.single {
		words, _ := guarded[float32](len(a.narrow.words), c.a.Cols%16)
		copy(words, a.narrow.words)
		checkSweeper(t, c, newSweeper(a, words, impl, impl.single, impl.single, parallel.NewTeam(chunks, chunks)), 3e-6)
	} else {
		checkSweeper(t, c, newSweeper(a, a.Words, impl, impl.double, impl.linear, parallel.NewTeam(chunks, chunks)), 1e-14)
	}
}

func checkSweeper[T word](t *testing.T, c *pass, s *sweeper[T], tolerance float64) {
	defer s.team.Close()
	where := fmt.Sprintf("%d×%d in %d chunks", c.a.Rows, c.a.Cols, len(s.work))
	intact := make([]func() bool, len(s.work))
	for k := range s.work {
		w := &s.work[k]
		w.in.words, _ = guarded[T](len(w.in.words), 1)
		w.out.words, intact[k] = guarded[T](len(w.out.words), 3)
	}

	h, p := c.byDefinition()
	for pass := range 2 { // down, then up
		clear(c.visits)
		s.run(Part{To: c.a.Rows}, c.h, c.p, c.x, c.nu, c.row)
		require.Equal(t, slices.Repeat([]int{1}, c.a.Rows), c.visits, where)
		requireClose(t, h, p, c, tolerance, fmt.Sprint(where, ", pass ", pass))
	}
	for k := range s.work {
		require.True(t, intact[k](), where)
	}
}

func requireClose(t *testing.T, h []complex128, p []float64, got *pass, tolerance float64, where string) {
	var size float64
	for _, z := range h {
		size = max(size, cmplx.Abs(z))
	}
	for i := range h {
		if !(cmplx.Abs(got.h[i]-h[i]) <= 3*tolerance*size && math.Abs(got.p[i]-p[i]) <= tolerance*p[i]) {
			t.Fatalf("%s: column %d has %g and %g, not %g and %g", where, i, got.h[i], got.p[i], h[i], p[i])
		}
	}
}

func TestThreadedPassesRepeatExactlyAndDoNotAllocate(t *testing.T) {
	eachKernel(t, func(t *testing.T, f form) {
		c := newPass(67, 2101, f, 0)
		a, row := c.stored(t), c.row
		outcome := func() []complex128 {
			s, err := NewSweep(a, 4)
			require.NoError(t, err)
			defer s.Close()
			require.Equal(t, 4, s.team.Chunks())
			require.Zero(t, testing.AllocsPerRun(4, func() { s.Run(c.h, c.p, c.x, c.nu, row) }))
			return slices.Clone(c.h)
		}
		require.Equal(t, outcome(), outcome())
		h, p := c.byDefinition()
		requireClose(t, h, p, c, 3e-6, "with the columns shared")
	})
}

func TestEveryCoreIsUsedByDefault(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	s, err := NewSweep(newPass(300, 600, form{}, 0).a, 0)
	require.NoError(t, err)
	defer s.Close()
	require.Equal(t, 3, s.team.Chunks())
}

func TestUnknownKernelIsRefused(t *testing.T) {
	t.Setenv(Variable, "sse9")
	_, err := NewSweep(newPass(1, 1, form{}, 0).a, 1)
	require.ErrorContains(t, err, `"sse9"`)
	require.ErrorContains(t, err, "portable")
}

func TestReadTouchesEveryWordOnce(t *testing.T) {
	team := parallel.NewTeam(3, 3)
	defer team.Close()
	words := newPass(1, 1003, form{}, 1).a.Words
	for _, streams := range []int{1, 4, 100} {
		require.Equal(t, readLines(words), Read(team, words, streams))
	}
	for _, impl := range implementations[:len(implementations)-1] {
		require.Equal(t, readLines(words[:120]), impl.read(&words[0], 8*40, 3), impl.name)
	}
}

func BenchmarkSweep(b *testing.B) {
	for _, n := range []int{1000, 1001, 4000, 4001} {
		for _, f := range forms() {
			c := newPass(n/2, n, f, 0)
			aligned, err := buffer.New(len(c.a.Words))
			require.NoError(b, err)
			c.a.Words = append(aligned[:0], c.a.Words...)
			a, row := c.stored(b), c.row
			for _, name := range Names() {
				b.Run(fmt.Sprintf("N=%d/%s/%s", n, f.name, name), func(b *testing.B) {
					b.Setenv(Variable, name)
					s, err := NewSweep(a, 0)
					require.NoError(b, err)
					defer s.Close()
					for b.Loop() {
						s.Run(c.h, c.p, c.x, c.nu, row)
					}
				})
			}
		}
	}
}
