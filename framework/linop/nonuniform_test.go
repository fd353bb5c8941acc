package linop_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// offGridError compares A with its definition, for a random x and for the corner, where it is least exact.
func offGridError(a linop.Operator, shape []int, frequencies []float64, rng *rand.Rand) (worst float64) {
	m, n := a.Dims()
	random, corner := make([]complex128, n), make([]complex128, n)
	for i := range random {
		random[i], corner[0] = complex(rng.NormFloat64(), rng.NormFloat64()), 1
	}
	for _, x := range [][]complex128{random, corner} {
		got, want := make([]complex128, m), make([]complex128, m)
		a.Forward(got, make([]float64, m), x, make([]float64, n))
		for j := range m * n {
			turns, rest := 0.0, j%n
			for d, length := range slices.Backward(shape) {
				turns, rest = turns+frequencies[j/n*len(shape)+d]*float64(rest%length-length/2)/float64(length), rest/length
			}
			want[j/n] += x[j%n] * cmplx.Rect(1/math.Sqrt(float64(n)), -2*math.Pi*turns)
		}
		worst = max(worst, cmplxs.Distance(got, want, 2)/cmplxs.Norm(want, 2))
	}
	return worst
}

func TestNonUniformFourierIsTheDirectSum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 9))
	for _, shape := range [][]int{{1}, {2}, {7}, {200}, {20, 13}, {24, 32}, {1, 9}, {12, 1}, {12, 12, 12}, {5, 1, 6}} {
		frequencies := make([]float64, 40*len(shape))
		for j := range frequencies {
			share := rng.Float64() - 0.5
			if sample := j / len(shape); sample < 3 {
				share = float64(sample-1) / 2
			}
			frequencies[j] = share * float64(shape[j%len(shape)])
		}
		a, err := linop.NewNonUniformFourier(shape, frequencies)
		require.NoError(t, err)
		assert.Less(t, offGridError(a, shape, frequencies, rng), 1e-5, shape)
		assert.NoError(t, linop.CheckAdjoint(a), shape)
	}
}

func TestTheGridsFrequenciesAreThoseOfItsRows(t *testing.T) {
	rng, shape := rand.New(rand.NewPCG(2, 9)), []int{5, 6}
	a, err := linop.NewCenteredFourier(shape, rng.Perm(30))
	require.NoError(t, err)
	assert.Less(t, offGridError(a, shape, a.Frequencies(), rng), 1e-12)
	assert.Equal(t, -3.0, slices.Min(a.Frequencies()))
}

func TestImpossibleFrequencies(t *testing.T) {
	for want, frequencies := range map[string][]float64{"at least one": nil, "needs 2 frequencies": {1, 2, 3}, "5 along axis 1": {5, 5}, "NaN": {math.NaN(), 0}} {
		_, err := linop.NewNonUniformFourier([]int{16, 8}, frequencies)
		assert.ErrorContains(t, err, want)
	}
}

func TestCoilsSumTheirSetsOfMaps(t *testing.T) {
	mean, err := linop.NewFourier([]int{4}, []int{0})
	require.NoError(t, err)
	scan := linop.Scan{Encoding: mean, Coils: 3, Sets: 2, Maps: num.Map(num.Counting(24), func(v float64) complex128 { return complex(0, v) })}
	a, err := linop.NewCoils(scan)
	require.NoError(t, err)
	require.NoError(t, linop.CheckAdjoint(a))
	x, z := make([]complex128, 8), make([]complex128, 3)
	x[2*2+1] = 2 // pixel 2 of set 1
	a.Forward(z, make([]float64, 3), x, make([]float64, 8))
	assert.Equal(t, []complex128{scan.Maps[13], scan.Maps[15], scan.Maps[17]}, z)

	for want, maps := range map[string][]complex128{"23 entries": scan.Maps[1:], "zero everywhere": make([]complex128, 24), "coil 2 holds": append(scan.Maps[:23:23], cmplx.NaN())} {
		scan.Maps = maps
		_, err := linop.NewCoils(scan)
		assert.ErrorContains(t, err, want)
	}
}
