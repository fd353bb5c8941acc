package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

func random(n int) []complex128 {
	rng, x := rand.New(rand.NewPCG(1, uint64(n))), make([]complex128, n)
	for i := range x {
		x[i] = complex(rng.NormFloat64(), rng.NormFloat64())
	}
	return x
}

// bin is the definition, summed by halves to keep its own error small.
func bin(x []complex128, rows, cols, k, from, to int) complex128 {
	if to-from > 1 {
		return bin(x, rows, cols, k, from, (from+to)/2) + bin(x, rows, cols, k, (from+to)/2, to)
	}
	turns := float64(k/cols*(from/cols)%rows)/float64(rows) + float64(k%cols*(from%cols)%cols)/float64(cols)
	return x[from] * cmplx.Rect(1, -2*math.Pi*(turns-math.Round(turns)))
}

func TestAgreesWithTheDefinition(t *testing.T) {
	shapes := [][2]int{
		{1, 256}, {1, 961}, {1, 1001}, {1, 1021}, {1, 8124}, {1, 1 << 15}, {1, 16411}, {67, 1},
		{2, 2}, {3, 5}, {16, 24}, {37, 10}, {9, 41}, {43, 47}, {2, 12500}, {4099, 3},
	}
	for n := 1; n <= 80; n++ {
		shapes = append(shapes, [2]int{1, n})
	}
	team := parallel.NewTeam(3, 3)
	defer team.Close()
	for _, shape := range shapes {
		rows, cols, n := shape[0], shape[1], shape[0]*shape[1]
		x, want := random(n), map[int]complex128{}
		for k := n - 1; k >= 0; k -= 1 + n*n/(n+50000) {
			want[k] = bin(x, rows, cols, k, 0, n)
		}
		for _, set := range kernel.Names() {
			t.Setenv(kernel.Variable, set)
			plan, err := NewPlan(rows, cols)
			require.NoError(t, err)
			got, inPlace := make([]complex128, n), slices.Clone(x)
			plan.Bind(alone())(got, x)
			for k := range want {
				require.Less(t, cmplx.Abs(got[k]-want[k]), 1e-15*math.Log(float64(n+9))*math.Sqrt(float64(2*n)), "%s %v bin %d", set, shape, k)
			}
			plan.Bind(team)(inPlace, inPlace)
			require.True(t, slices.Equal(got, inPlace), "%s %v: threads or working in place changed the result", set, shape)
		}
	}
}

func TestAssemblyEqualsItsTwinBetweenGuards(t *testing.T) {
	const guard = 7 + 7i
	for _, set := range kernel.Names() {
		for _, radix := range []int{2, 3, 4, 5, 7} {
			for groups := 1; groups <= 5; groups++ {
				for _, run := range []int{4, 8, 12, 40} {
					s, n := newStage(radix, groups, run, set), radix*groups*run
					src := slices.Concat([]complex128{cmplx.NaN()}, random(n), []complex128{cmplx.NaN()})[1:]
					want, got := slices.Repeat([]complex128{guard}, n+groups+9), slices.Repeat([]complex128{guard}, n+groups+9)
					s.portable(want[groups:], src)
					s.apply(got[groups:], src)
					for i := range want {
						if !(cmplx.Abs(got[i]-want[i]) < 1e-14) {
							t.Fatalf("%s radix %d, %d groups of %d: cell %d is %v, not %v", set, radix, groups, run, i-groups, got[i], want[i])
						}
					}
				}
			}
		}
	}
}

func TestRootsOnTheAxesAreExact(t *testing.T) {
	const n = 12 << 30
	assert.Equal(t, []complex128{1, -1i, -1, 1i}, []complex128{Root(0, n), Root(n/4, n), Root(n/2, n), Root(3*n/4, n)})
}

func TestCyclicLengthsWasteLittle(t *testing.T) {
	for n := 73; n < 1<<24; n += 1 + n/100 {
		length := cyclicLength(n)
		require.True(t, n <= length && length <= n+n/8, "%d for %d", length, n)
	}
}

func BenchmarkTransform(b *testing.B) {
	for _, shape := range [][2]int{{1, 256}, {1, 8124}, {1, 1 << 17}, {1, 1000000}, {1, 1 << 20}, {1, 1048573}, {1024, 1024}} {
		b.Run(fmt.Sprint(shape), func(b *testing.B) {
			plan, err := NewPlan(shape[0], shape[1])
			require.NoError(b, err)
			transform, x := plan.Bind(alone()), random(shape[0]*shape[1])
			y := slices.Clone(x)
			for b.Loop() {
				transform(y, x)
			}
		})
	}
}
