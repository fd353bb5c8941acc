package linop_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

func ExampleWavelet() {
	w, _ := linop.NewWavelet([]int{2, 2}, "haar", 1)
	coefficients := make([]complex128, 4)
	w.Adjoint(coefficients, nil, []complex128{1, 2, 4, 8}, nil)
	fmt.Printf("%v %v %.1f\n", w, w.Subbands(), coefficients)
	// Output: haar:1 [[1 1] [1 1] [1 1] [1 1]] [(7.5+0.0i) (-4.5+0.0i) (-2.5+0.0i) (1.5+0.0i)]
}

func TestWaveletsAreOrthogonalAtAnySize(t *testing.T) {
	for _, shape := range [][]int{{2}, {37}, {64}, {1, 50}, {33, 18}, {3, 40}, {5, 6, 7}} {
		for _, name := range []string{"haar", "db2", "db4", "db10"} {
			w := must(linop.NewWavelet(shape, name, min(3, num.Product(shape)/32+1, shape[len(shape)-1]/3)))
			require.NoError(t, linop.CheckAdjoint(w), "%v %v", w, shape)
			x := gaussian(seeded(), num.Product(shape))
			back, entries := make([]complex128, len(x)), 0
			w.Adjoint(back, nil, x, nil)
			w.Forward(back, nil, back, nil)
			assert.Less(t, cmplxs.Distance(back, x, 2), 1e-10, "%v %v", w, shape)
			for _, band := range w.Subbands() {
				entries += num.Product(band)
			}
			assert.Len(t, x, entries)
		}
	}
}

func TestDaubechiesFilters(t *testing.T) {
	atom := make([]complex128, 8)
	atom[0] = 1
	must(linop.NewWavelet([]int{8}, "db2", 1)).Forward(atom, nil, atom, nil)
	root := math.Sqrt(3)
	for k, want := range []float64{1 + root, 3 + root, 3 - root, 1 - root, 0} {
		assert.InDelta(t, want/math.Sqrt(32), real(atom[k]), 1e-14)
	}
	// Away from the wrap, the details of a polynomial of degree p − 1 vanish.
	for p := 1; p <= 10; p++ {
		x := num.Map(num.Counting(64), func(k float64) complex128 { return complex(math.Pow(k/10, float64(p-1)), 0) })
		must(linop.NewWavelet([]int{64}, fmt.Sprint("db", p), 1)).Adjoint(x, nil, x, nil)
		assert.InDelta(t, 0, real(x[33]), 1e-9, "db%d", p)
	}
}

func TestBadWavelets(t *testing.T) {
	for want, c := range map[string]struct {
		shape  []int
		name   string
		levels int
	}{
		"use haar": {[]int{8}, "db11", 0}, "named \"4\"": {[]int{8}, "4", 0}, "1 to 3 levels": {[]int{8, 2}, "haar", 4}, "positive lengths": {[]int{8, 0}, "haar", 0},
	} {
		_, err := linop.NewWavelet(c.shape, c.name, c.levels)
		assert.ErrorContains(t, err, want)
	}
}
