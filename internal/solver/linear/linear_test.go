package linear

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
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
