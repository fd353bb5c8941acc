package rotation

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// source draws real or complex numbers.
type source struct {
	*rand.Rand
	imaginary float64
}

func newSource(imaginary float64) source { return source{rand.New(rand.NewPCG(5, 6)), imaginary} }

func (s source) draw() complex128 { return complex(s.NormFloat64(), s.imaginary*s.NormFloat64()) }

func (s source) scaled(rows, cols int, scale func(i, j int) float64) *linop.Dense {
	return build(rows, cols, func(i, j int) complex128 { return num.Scale(scale(i, j), s.draw()) })
}

func (s source) gaussian(rows, cols int) *linop.Dense {
	return s.scaled(rows, cols, func(_, _ int) float64 { return 1 })
}

// lowRank has singular values that fall by the factor span, and columns that do by columnSpan.
func (s source) lowRank(rows, cols, rank int, span, columnSpan float64) *linop.Dense {
	a := s.gaussian(rows, rank)
	b := s.scaled(rank, cols, func(k, j int) float64 {
		return math.Pow(span, -float64(k)/float64(rank)) * math.Pow(columnSpan, -float64(j)/float64(cols))
	})
	return build(rows, cols, func(i, j int) (sum complex128) {
		for k := range rank {
			sum += a.At(i, k) * b.At(k, j)
		}
		return sum
	})
}

func vector(n int, entry func(k int) complex128) []complex128 {
	v := make([]complex128, n)
	for k := range v {
		v[k] = entry(k)
	}
	return v
}

func build(rows, cols int, entry func(i, j int) complex128) *linop.Dense {
	return must(linop.NewDense(rows, cols, vector(rows*cols, func(k int) complex128 { return entry(k/cols, k%cols) })))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func row(a linop.Operator, i int) []complex128 {
	_, cols := a.Dims()
	return vector(cols, func(j int) complex128 { return a.(linop.Indexer).At(i, j) })
}

func column(a linop.Operator, j int) []complex128 {
	rows, _ := a.Dims()
	return vector(rows, func(i int) complex128 { return a.(linop.Indexer).At(i, j) })
}

// verify checks that U is unitary, that the operator is UᴴA, that what was dropped
// is negligible in every column, and that the rows are orthogonal.
func verify(t *testing.T, a linop.Operator, r *Rotation, rank int) {
	t.Helper()
	rows, cols := a.Dims()
	b, s := r.Operator(), newSource(1)
	kept, _ := b.Dims()
	require.Equal(t, rank, kept)
	for range 4 {
		y := vector(rows, func(int) complex128 { return s.draw() })
		rotated, restPower, restCount := r.Apply(y)
		require.Equal(t, rows-rank, restCount)
		require.InEpsilon(t, cmplxs.Norm(y, 2), math.Hypot(cmplxs.Norm(rotated, 2), math.Sqrt(restPower)), 1e-14)
	}
	for j := 0; j < cols; j += 1 + cols/40 {
		length := cmplxs.Norm(column(a, j), 2)
		rotated, restPower, _ := r.Apply(column(a, j))
		require.LessOrEqual(t, cmplxs.Distance(rotated, column(b, j), 2), 1e-14*length, "column %d", j)
		require.LessOrEqual(t, math.Sqrt(restPower), 1e-13*length, "column %d", j)
	}
	top := cmplxs.Norm(row(b, 0), 2)
	for i := 1; i < rank; i++ {
		u := row(b, i)
		for _, k := range []int{i - 1, s.IntN(i)} {
			v := row(b, k)
			lengths := [2]float64{cmplxs.Norm(u, 2), cmplxs.Norm(v, 2)}
			overlap := cmplx.Abs(cmplxs.Dot(u, v))
			require.LessOrEqual(t, overlap, 1e-14*top*top, "rows %d and %d", i, k)
			require.LessOrEqual(t, overlap, 1e-6*lengths[0]*lengths[1]+1e-10*top*lengths[1], "rows %d and %d", i, k)
			require.LessOrEqual(t, lengths[0], lengths[1]*(1+1e-6), "rows %d and %d", i, k)
		}
	}
}

func TestRotations(t *testing.T) {
	for kind, imaginary := range map[string]float64{"real": 0, "complex": 1} {
		s := newSource(imaginary)
		repeated := s.gaussian(20, 70)
		for _, c := range []struct {
			name string
			a    linop.Operator
			rank int
		}{
			{"one entry", s.gaussian(1, 1), 1},
			{"one row", s.gaussian(1, 9), 1},
			{"one column", s.gaussian(9, 1), 1},
			{"wide", s.gaussian(131, 203), 131},
			{"square", s.gaussian(50, 50), 50},
			{"tall", s.gaussian(3000, 31), 31},
			{"tiny", s.scaled(40, 30, func(_, _ int) float64 { return 1e-100 }), 30},
			{"huge", s.scaled(30, 40, func(_, _ int) float64 { return 1e100 }), 30},
			{"a mean", build(60, 90, func(_, _ int) complex128 { return 1e5 + s.draw() }), 60},
			{"all ones", build(30, 50, func(_, _ int) complex128 { return 1 }), 1},
			{"constant and tall", build(20000, 3, func(_, j int) complex128 { return complex(0.1+float64(j)/7, 0) }), 1},
			{"identity", s.scaled(33, 60, func(i, j int) float64 { return float64(1 - min(1, (i-j)*(i-j))) }), 33},
			{"zero rows and columns", s.scaled(60, 90, func(i, j int) float64 { return float64(i % 3 * (j % 5)) }), 40},
			{"repeated rows", build(60, 70, func(i, j int) complex128 { return repeated.At(i%20, j) }), 20},
			{"low rank", s.lowRank(100, 160, 60, 1, 1), 60},
			{"low rank and tall", s.lowRank(160, 70, 35, 1, 1), 35},
			{"low rank and ill conditioned", s.lowRank(80, 120, 40, 1e9, 1), 40},
			{"low rank with unequal columns", s.lowRank(80, 120, 40, 1, 1e30), 40},
			{"ill conditioned", s.lowRank(60, 120, 60, 1e9, 1), 60},
			{"rank held by faint columns", s.scaled(50, 80, func(_, j int) float64 { return math.Pow(1e-20, float64(min(1, j/10))) }), 50},
			{"tall with unequal columns", s.scaled(90, 40, func(_, j int) float64 { return math.Pow(0.1, float64(j)) }), 40},
			{"unequal rows", s.scaled(50, 80, func(i, _ int) float64 { return math.Pow(0.6, float64(i)) }), 50},
			{"orthogonal rows", must(linop.NewFourier([]int{128}, s.Perm(128)[:70])), 70},
			{"repeated orthogonal rows", must(linop.NewFourier([]int{8, 5}, []int{3, 9, 3, 17, 9, 3})), 3},
			{"sparse", must(linop.NewRealSparse(3, 4, []int{0, 2, 2, 3}, []int{0, 3, 3}, []float64{1, 2, 3})), 2},
		} {
			t.Run(kind+"/"+c.name, func(t *testing.T) {
				r, err := New(t.Context(), c.a, 3)
				require.NoError(t, err)
				verify(t, c.a, r, c.rank)
				assert.Equal(t, c.a.(linop.RealValued).IsReal(), r.vectors.Width == 1)
			})
		}
	}
}

func TestAnOperatorNeedsOnlyItsProducts(t *testing.T) {
	for _, a := range []*linop.Dense{newSource(1).gaussian(7, 12), newSource(1).gaussian(12, 7)} {
		verify(t, a, must(New(t.Context(), struct{ linop.Operator }{a}, 1)), 7)
	}
}

func TestFaintNoiseBesideAStrongSignal(t *testing.T) {
	// The range is spanned by (1, 1, 1, 1), and the noise is orthogonal to it.
	r := must(New(t.Context(), build(4, 2, func(_, _ int) complex128 { return 1 }), 1))
	const noise = 0x1p-36
	rotated, restPower, restCount := r.Apply([]complex128{1 + noise, 1 - noise, 1 + noise*1i, 1 - noise*1i})
	assert.InEpsilon(t, 2, cmplx.Abs(rotated[0]), 1e-14)
	assert.InEpsilon(t, 4*noise*noise, restPower, 1e-4)
	assert.Equal(t, 3, restCount)
}

func TestResultsRepeatFromManyGoroutines(t *testing.T) {
	a := newSource(1).gaussian(260, 200)
	first, second := must(New(t.Context(), a, 3)), must(New(t.Context(), a, 3))
	assert.True(t, slices.Equal(row(first.Operator(), 199), row(second.Operator(), 199)))
	y := column(a, 0)
	want, _, _ := first.Apply(y)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			got, _, _ := second.Apply(y)
			assert.True(t, slices.Equal(want, got))
		})
	}
	group.Wait()
}

type vast struct{ linop.Operator }

func (vast) Dims() (rows, cols int) { return 1 << 24, 1 << 25 }

func TestRefusals(t *testing.T) {
	with := func(entries ...complex128) linop.Operator { return must(linop.NewDense(2, 2, entries)) }
	for want, a := range map[string]linop.Operator{
		"holds NaN at row 1, column 0":                                with(1, 2, complex(0, math.NaN()), 4),
		"holds Inf at row 0, column 1":                                with(1, complex(math.Inf(-1), 0), 3, 4),
		"every entry of A is zero":                                    with(0, 0, 0, 0),
		"largest entry of A is 1e+200":                                with(1e200, 0, 0, 1),
		"largest entry of A is 1e-200":                                with(1e-200, 0, 0, 0),
		"16777216×33554432 matrix A is too large to rotate: it needs": vast{},
	} {
		_, err := New(t.Context(), a, 0)
		assert.ErrorContains(t, err, want)
	}
}

// countdown is a context that ends after it has been asked so many times.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtAnyPoint(t *testing.T) {
	a := newSource(1).lowRank(14, 18, 9, 1e9, 1)
	for asked := int64(0); ; asked++ {
		ctx := &countdown{Context: t.Context()}
		ctx.left.Store(asked)
		r, err := New(ctx, a, 1)
		if err == nil {
			require.Greater(t, asked, int64(100))
			verify(t, a, r, 9)
			return
		}
		require.ErrorIs(t, err, context.Canceled, fmt.Sprint(asked))
	}
}
