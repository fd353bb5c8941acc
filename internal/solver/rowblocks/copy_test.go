package rowblocks

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

const side = 512 // the least for which a complex A is copied

func gaussian(n int, seed uint64) []complex128 {
	rng, z := rand.New(rand.NewPCG(seed, 1)), make([]complex128, n)
	for i := range z {
		z[i] = complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2
	}
	return z
}

var drawn = gaussian(side*side, 1)

// dense returns a Gaussian matrix, with each entry changed by a function.
func dense(t *testing.T, change func(row, col int, entry complex128) complex128) *linop.Dense {
	entries := slices.Clone(drawn)
	for k := 0; change != nil && k < len(entries); k++ {
		entries[k] = change(k/side, k%side, entries[k])
	}
	a, err := linop.NewDense(side, side, entries)
	require.NoError(t, err)
	return a
}

// counted counts the passes over A itself.
type counted struct {
	PartSweep
	passes int
}

func (c *counted) RunPart(part kernel.Part, h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc) {
	c.passes++
	c.PartSweep.RunPart(part, h, p, x, nu, row)
}

func openSweep(t *testing.T, a linop.Operator, m *Matrix) (s *Sweep, exact *counted, release func()) {
	before := copyPays
	copyPays = func() bool { return true }
	defer func() { copyPays = before }()
	sweep, err := linop.NewSweep(a, 1)
	require.NoError(t, err)
	t.Cleanup(sweep.Close)
	require.NotNil(t, m)
	exact = &counted{PartSweep: sweep.(PartSweep)}
	s = m.NewSweep(exact, false)
	return s, exact, s.UseCopy()
}

// rounding multiplies block 1 by x, and returns the power of the errors over σ² + V.
func rounding(s *Sweep, x []complex128, variance, noise float64) (share float64) {
	h, p, got := make([]complex128, side), make([]float64, side), make([]complex128, side)
	s.RunBlock(1, noise, h, p, x, slices.Repeat([]float64{variance}, side), func(a int, z complex128, _ float64) (complex128, float64) {
		got[a] = z
		return 0, 0
	})
	for a := s.From; a < s.To; a++ {
		for i, value := range x {
			got[a] -= s.At(a, i) * value
		}
		share += num.Abs2(got[a]) / (noise + s.RowPowers[a]*variance) / float64(s.To-s.From)
	}
	return share
}

// As in a solve of exact data, x closes in by 10 dB a pass.
func TestTheCopysErrorsStayBelowTheVariancesWithFewPassesOverA(t *testing.T) {
	for name, change := range map[string]func(row, col int, entry complex128) complex128{
		"gaussian":       nil,
		"unlike rows":    func(row, _ int, e complex128) complex128 { return num.Scale(math.Pow(10, float64(row%9*10-60)), e) },
		"unlike columns": func(_, col int, e complex128) complex128 { return num.Scale(math.Pow(10, float64(col%7)), e) },
		"a zero column":  func(_, col int, e complex128) complex128 { return num.Scale(float64(min(col, 1)), e) },
		"zeros and ones": func(_, _ int, e complex128) complex128 { return complex(math.Ceil(math.Tanh(real(e))), 0) },
	} {
		a := dense(t, change)
		s, exact, release := openSweep(t, a, Measure(a, 1))
		const passes = 16
		truth := gaussian(side, 2)
		cmplxs.AddConst(3, truth)
		for pass := range passes {
			variance := math.Pow(10, -float64(pass))
			x := cmplxs.AddScaledTo(make([]complex128, side), truth, complex(math.Sqrt(variance), 0), gaussian(side, uint64(3+pass)))
			assert.Less(t, rounding(s, x, variance, 0), 0.01, "%s, pass %d", name, pass)
		}
		assert.LessOrEqual(t, exact.passes, passes*3/8, name)
		release()
	}
}

func TestNoiseHidesTheRoundingUnlessXIsVerySparse(t *testing.T) {
	for variance, want := range map[float64]int{1e-3: 0, 1e-5: 1} {
		a := dense(t, nil)
		s, exact, release := openSweep(t, a, Measure(a, 1))
		rounding(s, gaussian(side, 2), variance, 1e-3*side)
		assert.Equal(t, want, exact.passes, variance)
		release()
	}
}

func TestWritingTheCopyConfirmsASample(t *testing.T) {
	for factor, confirmed := range map[complex128]bool{1.2: true, 0.1: false, 1e200: false} {
		a := dense(t, func(row, _ int, e complex128) complex128 {
			if row == 7 {
				return factor * e
			}
			return e
		})
		s, _, release := openSweep(t, a, Sample(a))
		if assert.Equal(t, confirmed, !s.Unconfirmed(), factor); confirmed {
			assert.InEpsilonSlice(t, Measure(a, 1).Norms, s.Norms, 1e-5)
			assert.InEpsilonSlice(t, Measure(a, 1).shares, s.shares, 0.02)
		}
		release()
	}
}

func TestAIsReadItselfWhereACopyWouldNotDo(t *testing.T) {
	readsA := func(a linop.Operator) bool {
		s, exact, release := openSweep(t, a, Measure(a, 1))
		defer release()
		rounding(s, make([]complex128, side), 1, 1)
		return exact.passes > 0
	}
	assert.False(t, readsA(dense(t, nil)))
	assert.True(t, readsA(dense(t, func(_, _ int, e complex128) complex128 { return 20 + e })), "a large mean")
	assert.True(t, readsA(dense(t, func(_, col int, e complex128) complex128 { return num.Scale(min(float64(col)+1e-30, 1), e) })), "a faint column")
	defer buffer.Restrict(2 * side * side)()
	assert.True(t, readsA(dense(t, nil)), "too little memory")
}

func TestSweepsShareOneCopyUntilTheLastEnds(t *testing.T) {
	a := dense(t, nil)
	m, x := Measure(a, 1), gaussian(side, 2)
	first, _, releaseFirst := openSweep(t, a, m)
	written, want := m.copy.matrix, rounding(first, x, 1, 0)
	second, _, releaseSecond := openSweep(t, a, m)
	releaseFirst()
	assert.True(t, written == m.copy.matrix)
	assert.Equal(t, want, rounding(second, x, 1, 0))
	releaseSecond()
	assert.Nil(t, m.copy.matrix)
}

type embedding struct{ *linop.Dense }

// replacing embeds a matrix, but its products are another's.
type replacing struct {
	*linop.Dense
	other linop.Operator
}

func (r replacing) NewSweep(threads int) (linop.Sweep, error) {
	return linop.NewSweep(struct{ linop.Operator }{r.other}, threads)
}

func TestAnOperatorThatEmbedsAMatrixGetsBlocksIfItKeepsItsSweep(t *testing.T) {
	a := dense(t, nil)
	assert.NotNil(t, Sample(embedding{a}))
	assert.Equal(t, Measure(a, 1).Norms, Measure(embedding{a}, 1).Norms)
	assert.Nil(t, Measure(replacing{a, a}, 1))
}
