package linop_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
)

func ExampleStack() {
	// Two coils see the same frequency of one signal, each through its own gains.
	fourier := must(linop.NewFourier([]int{4}, []int{0}))
	var coils []linop.Operator
	for _, gains := range [][]complex128{{1, 1, 0, 0}, {0, 0, 2i, 2i}} {
		coils = append(coils, must(linop.NewProduct(fourier, must(linop.NewDiagonal(gains)))))
	}
	z, v := make([]complex128, 2), make([]float64, 2)
	must(linop.NewStack(coils...)).Forward(z, v, []complex128{1, 3, 5, 7}, []float64{1, 1, 1, 1})
	fmt.Println(z, v)
	// Output: [(2+0i) (0+12i)] [0.5 2]
}

type indexed interface {
	linop.Operator
	linop.Indexer
}

// multiplied is the product by its definition.
func multiplied(a, b indexed) *linop.Dense {
	rows, inner := a.Dims()
	_, cols := b.Dims()
	return denseOf(rows, cols, func(row, col int) (entry complex128) {
		for k := range inner {
			entry += a.At(row, k) * b.At(k, col)
		}
		return entry
	})
}

func randomDiagonal(n int) *linop.Diagonal { return must(linop.NewDiagonal(gaussian(seeded(), n))) }

func coils(side, count int) *linop.Stack {
	rng := seeded()
	fourier := must(linop.NewFourier([]int{side, side}, rng.Perm(side * side)[:side*side/3]))
	var blocks []linop.Operator
	for range count {
		blocks = append(blocks, must(linop.NewProduct(fourier, must(linop.NewDiagonal(gaussian(rng, side*side))))))
	}
	return must(linop.NewStack(blocks...))
}

func TestCompositionsEqualTheirMatrices(t *testing.T) {
	a, b, left, right := gaussianDense(5, 7, 1e-9), gaussianDense(7, 6, 1e4), randomDiagonal(5), randomDiagonal(7)
	requireSame(t, denseOf(7, 7, right.At), right)
	requireSame(t, denseOf(7, 7, right.At), must(linop.NewStack(right)))
	requireSame(t, a, must(linop.NewProduct(a)))
	requireSame(t, multiplied(a, b), must(linop.NewProduct(a, b)))
	requireSame(t, multiplied(multiplied(left, a), right), must(linop.NewProduct(left, a, right)))
	requireSame(t, multiplied(multiplied(a, right), b), must(linop.NewProduct(a, right, b)))
	requireSame(t, multiplied(multiplied(left, a), b), must(linop.NewProduct(left, must(linop.NewProduct(a, b)))))

	// One non-zero in each column is not enough on the left, where it makes sums.
	adding := must(linop.NewSparse(2, 5, []int{0, 2, 5}, []int{0, 1, 2, 3, 4}, gaussian(seeded(), 5)))
	requireSame(t, multiplied(adding, a), must(linop.NewProduct(adding, a)))

	scaled := multiplied(a, right)
	requireSame(t, denseOf(12, 7, func(row, col int) complex128 {
		if row < 5 {
			return scaled.At(row, col)
		}
		return right.At(row-5, col)
	}), must(linop.NewStack(must(linop.NewProduct(a, right)), right)))
}

// At this size a probed |A|² would be a model, which is far from a sparse matrix's.
func TestLargeProductsOfSingleTermsHaveExactSquares(t *testing.T) {
	const n = 600
	rng, core := seeded(), randomSparse(n, n, 4)
	gains, order := gaussian(rng, 2*n), rng.Perm(n)
	var rowStart, columns []int
	for k := range n {
		rowStart, columns = append(rowStart, 2*k), append(columns, k, n+k)
	}
	sideBySide := must(linop.NewSparse(n, 2*n, append(rowStart, 2*n), columns, gains))
	shuffle := must(linop.NewMatrixFree(n/2, n, linop.Products{
		Forward: func(z, x []complex128) {
			for k := range z {
				z[k] = x[order[k]]
			}
		},
		Adjoint: func(h, g []complex128) {
			for k := range g {
				h[order[k]] = g[k]
			}
		},
	}))
	want := denseOf(n, 2*n, func(row, col int) complex128 { return core.At(order[row%(n/2)], col%n) * gains[2*(col%n)+col/n] })
	requireSame(t, want, must(linop.NewProduct(must(linop.NewStack(shuffle, shuffle)), core, sideBySide)))
}

func TestALargeProductOfSumsKeepsItsNorms(t *testing.T) {
	// F W is some rows of a unitary matrix, so each row's squares add up to 1.
	const n = 2048
	a := must(linop.NewProduct(halfFourier(n), must(linop.NewWavelet([]int{n}, "db2", 0))))
	rows, _ := a.Dims()
	v := make([]float64, rows)
	a.Forward(make([]complex128, rows), v, make([]complex128, n), slices.Repeat([]float64{1}, n))
	assert.InDelta(t, 1, floats.Sum(v)/float64(rows), 0.02)
	require.NoError(t, linop.CheckAdjoint(a))
	requireClose(t, swept(byProducts{a}, 1), swept(a, 2))
}

func TestCompositionsAreSharedRepeatableAndFreeOfAllocation(t *testing.T) {
	for _, a := range []linop.Operator{coils(64, 5), must(linop.NewProduct(halfFourier(64), gaussianDense(64, 9, 1)))} {
		first := swept(a, 3)
		var group sync.WaitGroup
		for range 3 {
			group.Go(func() {
				assert.Equal(t, first.h, swept(a, 3).h)
				assert.InEpsilonSlice(t, first.p, swept(byProducts{a}, 1).p, 1e-12)
			})
		}
		group.Wait()
		sweep, s := must(linop.NewSweep(a, 3)), newPass(a)
		assert.Equal(t, "fft", sweep.Kernel())
		assert.Zero(t, testing.AllocsPerRun(3, func() { s.run(sweep) }))
		assert.Equal(t, first.h, s.h, "a sweep carries nothing over")
		sweep.Close()
	}
}

func TestCoilsAreSolvedExactly(t *testing.T) { requireExactRecovery(t, coils(24, 2)) }

func TestCompositionsCarryRealnessAndPrecision(t *testing.T) {
	realOne := must(linop.NewDiagonal([]complex128{1, -2}))
	single := must(linop.NewSingle(must(linop.NewRealDense(2, 2, []float64{1, 2, 3, 4})), 1))
	for other, want := range map[linop.Operator]bool{single: true, randomDiagonal(2): false, byProducts{realOne}: false} {
		assert.Equal(t, want, must(linop.NewProduct(realOne, other)).IsReal())
		assert.Equal(t, want, must(linop.NewStack(realOne, other)).IsReal())
	}
	assert.Zero(t, must(linop.NewProduct(realOne, realOne)).Precision())
	assert.Equal(t, 0x1p-23, must(linop.NewProduct(single, realOne, single)).Precision())
	assert.Equal(t, 0x1p-24, must(linop.NewStack(single, realOne, single)).Precision())
}

func TestBadCompositions(t *testing.T) {
	a := gaussianDense(2, 3, 1)
	errOf := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"at least one factor":          errOf(linop.NewProduct()),
		"at least one block":           errOf(linop.NewStack()),
		"at least one entry":           errOf(linop.NewDiagonal(nil)),
		"NaN":                          errOf(linop.NewDiagonal([]complex128{1, cmplx.NaN()})),
		"block 2 of the stack is nil":  errOf(linop.NewStack(a, nil)),
		"but this one is 0×0":          errOf(linop.NewProduct(a, &linop.Diagonal{})),
		"2×3, so it needs 3 rows":      errOf(linop.NewProduct(a, a)),
		"is 2×2, but the first is 2×3": errOf(linop.NewStack(a, randomDiagonal(2))),
	} {
		assert.ErrorContains(t, err, want)
	}
}

var errLost = errors.New("the connection is lost")

// failing is the identity, until its calls run out or it is given NaN.
func failing(callsLeft *int) (*linop.MatrixFree, error) {
	identity := func(out, in []complex128) error {
		if *callsLeft--; *callsLeft < 0 {
			return errLost
		} else if slices.ContainsFunc(in, cmplx.IsNaN) {
			return errors.New("the input is NaN")
		}
		copy(out, in)
		return nil
	}
	return linop.NewFallibleMatrixFree(3, 3, linop.FallibleProducts{Forward: identity, Adjoint: identity})
}

func TestAFailureWhileAnOperatorIsMadeIsTheError(t *testing.T) {
	left := 0
	for calls := 0; ; calls++ {
		left = calls
		if _, err := failing(&left); left < 0 {
			require.ErrorIs(t, err, errLost)
			require.Equal(t, -1, left, "nothing is called after a failure")
		} else {
			require.NoError(t, err)
			break
		}
	}
	left = math.MaxInt
	a := must(failing(&left))
	left = 0
	_, err := linop.NewProduct(gaussianDense(2, 3, 1), a)
	assert.ErrorIs(t, err, errLost)
}

func TestCompositionsPassOnTheFirstFailure(t *testing.T) {
	for calls, product := range []string{"A x", "Aᴴ g"} {
		for _, hide := range []bool{false, true} {
			plenty, left := math.MaxInt, math.MaxInt
			chain := must(linop.NewProduct(must(failing(&plenty)), must(failing(&left)), must(failing(&plenty))))
			a := must(linop.NewStack(randomDiagonal(3), chain))
			require.NoError(t, a.Err())
			left = calls
			s := swept(map[bool]linop.Operator{false: a, true: byProducts{a}}[hide], 1)
			assert.True(t, cmplx.IsNaN(s.h[0]) && math.IsNaN(s.p[0]))
			assert.EqualError(t, a.Err(), "block 2 of the stack: factor 2 of the product: the operator could not compute "+product+": the connection is lost")
			assert.ErrorIs(t, linop.CheckAdjoint(a), errLost)
		}
	}
}
