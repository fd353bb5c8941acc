package linear

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

type model struct {
	rows, cols int
	isReal     bool
	a, r, u    []complex128
	d, t       []float64
}

type answer struct {
	h, g   []complex128
	p, w   []float64
	logDet float64
}

func newAnswer(m model) answer {
	return answer{h: make([]complex128, m.cols), p: make([]float64, m.cols), g: make([]complex128, m.rows), w: make([]float64, m.rows)}
}

func normal(rng *rand.Rand) complex128 { return complex(rng.NormFloat64(), rng.NormFloat64()) }

// draw makes a Gaussian A with variances near 1, lets the changes edit them, and then
// draws r and u from the model.
func draw(rows, cols int, isReal bool, changes ...func(*model)) model {
	rng := rand.New(rand.NewPCG(uint64(rows), uint64(cols)))
	m := model{rows: rows, cols: cols, isReal: isReal}
	for range rows * cols {
		z := normal(rng)
		if isReal {
			z = complex(real(z), 0)
		}
		m.a = append(m.a, z)
	}
	for range cols {
		m.d = append(m.d, 0.5+rng.Float64())
	}
	for range rows {
		m.t = append(m.t, 0.5+rng.Float64())
	}
	for _, change := range changes {
		change(&m)
	}
	for _, t := range m.t {
		m.u = append(m.u, complex(math.Sqrt(t), 0)*normal(rng))
	}
	for i, d := range m.d {
		deviation := complex(math.Sqrt(d), 0)
		m.r = append(m.r, deviation*normal(rng))
		x := m.r[i] + deviation*normal(rng)
		for a := range m.u {
			m.u[a] += m.a[a*cols+i] * x
		}
	}
	return m
}

func (m model) solver(t testing.TB, threads int) *Solver {
	a, err := linop.NewDense(m.rows, m.cols, m.a)
	require.NoError(t, err)
	stored, err := Read(t.Context(), a, threads)
	require.NoError(t, err)
	s, err := NewSolver(t.Context(), stored, threads)
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return s
}

func (m model) step(s *Solver, got *answer) (err error) {
	got.logDet, err = s.Step(got.h, got.p, got.g, got.w, m.r, m.d, m.u, m.t)
	return err
}

func (m model) solve(t testing.TB) answer {
	got := newAnswer(m)
	require.NoError(t, m.step(m.solver(t, 1), &got))
	return got
}

// distance is the worst error: relative in p and w, and in standard deviations in h and g.
func distance(want, got answer) float64 {
	worst := math.Abs(want.logDet-got.logDet) / float64(len(want.w))
	compare := func(want, got []complex128, wantVariance, gotVariance []float64) {
		for k, v := range wantVariance {
			if want[k] != got[k] || v != gotVariance[k] {
				worst = max(worst, math.Abs(gotVariance[k]-v)/v, cmplx.Abs(got[k]-want[k])/math.Sqrt(v))
			}
		}
	}
	compare(want.h, got.h, want.p, got.p)
	compare(want.g, got.g, want.w, got.w)
	return worst
}

func noise(level float64) func(*model) {
	return func(m *model) {
		for a := range m.t {
			m.t[a] *= level
		}
	}
}

// sparse leaves two large variances. The others fall to 1e-30 and to 0.
func sparse(m *model) {
	for i := 2; i < m.cols; i++ {
		m.d[i] *= []float64{0, 1e-30, 1e-9, 1e-15}[i%4]
	}
}

// duplicates repeats the first column in the second and in the last.
func duplicates(m *model) {
	for row := range slices.Chunk(m.a, m.cols) {
		row[min(1, m.cols-1)], row[m.cols-1] = row[0], row[0]
	}
}

func zeros(m *model) {
	clear(m.a[(m.rows-1)*m.cols:])
	for a := range m.rows {
		m.a[a*m.cols] = 0
	}
}

func missingRows(m *model) {
	for a := 0; a < m.rows; a += 3 {
		m.t[a] = math.Inf(1)
	}
}

func units(m *model) {
	unit := func(k int) float64 { return []float64{1, 1e20, 1e-20}[k%3] }
	for k := range m.a {
		m.a[k] *= complex(unit(k/m.cols)*unit(k%m.cols), 0)
	}
	for a := range m.t {
		m.t[a] *= unit(a) * unit(a)
	}
	for i := range m.d {
		m.d[i] /= unit(i) * unit(i)
	}
}

func blur(m *model) {
	for k := range m.a {
		offset := float64(k/m.cols - k%m.cols)
		m.a[k] = complex(math.Exp(-offset*offset/32), 0)
		if !m.isReal {
			m.a[k] *= cmplx.Rect(1, offset)
		}
	}
}

// exactRows gives the first rows almost no noise.
func exactRows(count int) func(*model) {
	return func(m *model) {
		for a := range min(count, m.rows) {
			m.t[a] *= 1e-24
		}
	}
}

func changes(list ...func(*model)) []func(*model) { return list }

func TestStepEqualsLongArithmetic(t *testing.T) {
	// The tolerance of the wide form is an ulp times the condition of C. It is 0 where C is
	// singular to rounding, and so is shifted.
	for name, c := range map[string]struct {
		changes    []func(*model)
		wide, tall float64
	}{
		"plain":                          {nil, 1e-12, 1e-12},
		"zero rows and columns":          {changes(zeros), 1e-12, 1e-12},
		"missing rows":                   {changes(missingRows), 1e-12, 1e-12},
		"units":                          {changes(units), 1e-12, 1e-12},
		"sparse":                         {changes(sparse), 1e-12, 1e-12},
		"sparse, little noise":           {changes(sparse, noise(1e-8), units), 1e-5, 1e-9},
		"duplicates":                     {changes(duplicates, noise(1e-8)), 1e-5, 1e-9},
		"duplicates, sparse":             {changes(duplicates, sparse, noise(1e-8)), 1e-5, 1e-9},
		"duplicates, no noise":           {changes(duplicates, noise(1e-24)), 0, 2e-2},
		"duplicates, sparse, no noise":   {changes(duplicates, sparse, noise(1e-24), units), 0, 2e-2},
		"blur":                           {changes(blur, noise(1e-8)), 1e-5, 1e-7},
		"blur, no noise":                 {changes(blur, noise(1e-24), missingRows), 0, 2e-2},
		"an exact row":                   {changes(exactRows(1)), 1e-12, 1e-2},
		"as many exact rows as unknowns": {changes(exactRows(5)), 1e-11, 1e-2},
	} {
		for _, shape := range [][2]int{{1, 1}, {1, 4}, {4, 1}, {5, 9}, {7, 7}, {9, 5}, {11, 10}} {
			for _, isReal := range []bool{false, true} {
				m, tolerance := draw(shape[0], shape[1], isReal, c.changes...), c.wide
				if m.rows > m.cols {
					tolerance = c.tall
				}
				if tolerance > 0 {
					assert.Less(t, distance(m.exact(), m.solve(t)), tolerance, "%s %v real=%t", name, shape, isReal)
				}
			}
		}
	}
}

// byGonum follows the definitions for a real A.
func (m model) byGonum(t *testing.T) answer {
	a := mat.NewDense(m.rows, m.cols, nil)
	a.Apply(func(i, j int, _ float64) float64 { return real(m.a[i*m.cols+j]) }, a)
	var c, inverse, residual, g, h, solved mat.Dense
	c.Product(a, mat.NewDiagDense(m.cols, m.d), a.T())
	c.Add(&c, mat.NewDiagDense(m.rows, m.t))
	require.NoError(t, inverse.Inverse(&c))
	residual.Mul(a, mat.NewDense(m.cols, 2, buffer.Words(m.r)))
	residual.Sub(mat.NewDense(m.rows, 2, buffer.Words(m.u)), &residual)
	g.Mul(&inverse, &residual)
	h.Mul(a.T(), &g)
	solved.Mul(&inverse, a)

	want := newAnswer(m)
	want.g, want.h = buffer.Complex(g.RawMatrix().Data), buffer.Complex(h.RawMatrix().Data)
	want.logDet, _ = mat.LogDet(&c)
	for k := range want.w {
		want.w[k] = inverse.At(k, k)
	}
	for i := range want.p {
		want.p[i] = mat.Dot(a.ColView(i), solved.ColView(i))
	}
	return want
}

// turned multiplies A's rows and columns by powers of i, which changes only phases in the answer.
func (m model) turned(want answer) (model, answer) {
	phase := func(k int) complex128 { return []complex128{1, 1i, -1}[k%3] }
	turn := func(v []complex128, by func(int) complex128) []complex128 {
		v = slices.Clone(v)
		for k := range v {
			v[k] *= by(k)
		}
		return v
	}
	m.a = turn(m.a, func(k int) complex128 { return phase(k/m.cols) / phase(k%m.cols) })
	m.r, m.u, want.h, want.g = turn(m.r, phase), turn(m.u, phase), turn(want.h, phase), turn(want.g, phase)
	return m, want
}

func TestEveryKernelOnThreadsEqualsGonumAndRepeats(t *testing.T) {
	for _, shape := range [][2]int{{101, 333}, {333, 101}} {
		realModel := draw(shape[0], shape[1], true, sparse)
		realWant := realModel.byGonum(t)
		complexModel, complexWant := realModel.turned(realWant)
		for _, set := range kernel.Names() {
			t.Setenv(kernel.Variable, set)
			for k, m := range []model{realModel, complexModel} {
				s, first, again := m.solver(t, 3), newAnswer(m), newAnswer(m)
				assert.Equal(t, set, s.Kernel())
				require.NoError(t, m.step(s, &first))
				assert.Less(t, distance([]answer{realWant, complexWant}[k], first), 1e-10, set)

				// A singular step between takes other paths, and must leave nothing behind.
				require.NoError(t, m.singular().step(s, &again))
				require.NoError(t, m.step(s, &again))
				assert.Equal(t, first, again)
			}
		}
	}
}

func (m model) singular() model {
	m.t = slices.Clone(m.t)
	exactRows(40)(&m)
	missingRows(&m)
	return m
}

func TestStepAllocatesNothing(t *testing.T) {
	for _, shape := range [][2]int{{101, 200}, {200, 101}} {
		m := draw(shape[0], shape[1], false, sparse)
		s, singular, got := m.solver(t, 2), m.singular(), newAnswer(m)
		// The count is rounded down, which hides the runtime's own for a thread that sleeps.
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			if singular.step(s, &got) != nil || m.step(s, &got) != nil {
				t.Error("a step failed")
			}
		}))
	}
}

func TestWorkGivesTheMemory(t *testing.T) {
	for _, shape := range [][2]int{{200, 500}, {500, 200}} {
		for _, isReal := range []bool{false, true} {
			m := draw(shape[0], shape[1], isReal)
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			m.a = slices.Clone(m.a)
			m.solve(t)
			runtime.ReadMemStats(&after)
			used := float64(after.TotalAlloc - before.TotalAlloc)
			if isReal {
				used -= 16 * float64(len(m.a)) // A as complex numbers
			}
			_, bytes := Work(m.rows, m.cols, isReal)
			assert.InEpsilon(t, used, bytes, 0.15, "%v real=%t", shape, isReal)
		}
	}
}

// productsOnly hides every optional capability of an operator.
type productsOnly struct{ linop.Operator }

func TestReadSharesOrCopies(t *testing.T) {
	m := draw(5, 3, false)
	a, err := linop.NewDense(5, 3, m.a)
	require.NoError(t, err)
	shared, err := Read(t.Context(), a, 0)
	require.NoError(t, err)
	assert.Same(t, &buffer.Words(m.a)[0], &shared.a.Words[0])
	copied, err := Read(t.Context(), productsOnly{a}, 0)
	require.NoError(t, err)
	assert.Equal(t, shared, copied)

	single, err := linop.NewSingle(a, 1)
	require.NoError(t, err)
	copied, err = Read(t.Context(), single, 0)
	require.NoError(t, err)
	assert.InDeltaSlice(t, shared.a.Words, copied.a.Words, 1e-6)
	assert.Equal(t, 1, draw(5, 3, true).solver(t, 1).a.Width)

	m.a[7] = cmplx.Inf()
	_, err = Read(t.Context(), a, 0)
	assert.ErrorContains(t, err, "Inf at row 2, column 1")

	defer buffer.Restrict(100)()
	_, err = Read(t.Context(), productsOnly{a}, 0)
	assert.ErrorContains(t, err, "5×3 matrix A is too large to store")
	_, err = NewSolver(t.Context(), shared, 0)
	assert.ErrorContains(t, err, "5×3 matrix A is too large to factor")
}

func TestStepRefusesImpossibleInput(t *testing.T) {
	for _, shape := range [][2]int{{3, 5}, {5, 3}} {
		for want, change := range map[string]func(*model){
			"do not fit":       func(m *model) { m.d = m.d[1:] },
			"unknown 1":        func(m *model) { m.d[1] = -1 },
			"unknown 2":        func(m *model) { m.r[2] = cmplx.NaN() },
			"measurement 1":    func(m *model) { m.t[1] = 0 },
			"measurement 2":    func(m *model) { m.u[2] = cmplx.NaN() },
			"beyond the range": func(m *model) { m.a[0], m.d[0] = 1e200, 1e200 },
		} {
			m := draw(shape[0], shape[1], false)
			change(&m)
			got := newAnswer(m)
			assert.ErrorContains(t, m.step(m.solver(t, 1), &got), want)
		}

		m := draw(shape[0], shape[1], false)
		ctx, cancel := context.WithCancel(t.Context())
		s, err := NewSolver(ctx, &Matrix{m.solver(t, 1).a, 1}, 1)
		require.NoError(t, err)
		cancel()
		got := newAnswer(m)
		assert.ErrorIs(t, m.step(s, &got), context.Canceled)
		s.Close()
	}
}

func BenchmarkStep(b *testing.B) {
	for _, isReal := range []bool{false, true} {
		for _, shape := range [][2]int{{8, 8}, {32, 128}, {48, 128}, {128, 128}, {256, 128}, {256, 1024}, {1024, 256}, {1000, 2000}} {
			b.Run(fmt.Sprintf("real=%t/%dx%d", isReal, shape[0], shape[1]), func(b *testing.B) {
				m := draw(shape[0], shape[1], isReal)
				s, got := m.solver(b, 0), newAnswer(m)
				require.NoError(b, m.step(s, &got))
				b.ReportAllocs()
				for b.Loop() {
					if err := m.step(s, &got); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
