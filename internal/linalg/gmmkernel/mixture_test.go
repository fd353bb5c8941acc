package gmmkernel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

func TestEverySetFollowsBayesRule(t *testing.T) {
	defer func(chosen string) { set = chosen }(set)
	const spike, guard = 9, -7
	weights, widths, rng := []float64{0.3, 0.7}, []float64{2, 0.1}, rand.New(rand.NewPCG(1, 1))
	for _, set = range kernel.Names() {
		for n := 1; n < 20 && Available(); n++ {
			extent := 1 / float64(1+n%2)
			var m Mixture
			m.Start(spike, extent)
			m.Add(weights[0], widths[0])
			m.Add(weights[1], widths[1])
			mean, variance := slices.Repeat([]complex128{guard}, n+2), slices.Repeat([]float64{guard}, n+2)
			r, sigma := make([]complex128, n), make([]float64, n)
			for i := range r {
				r[i], sigma[i] = complex(rng.NormFloat64(), rng.NormFloat64()), 0.05+rng.Float64()
			}
			r[0] = 1e200
			require.True(t, m.Denoise(mean[1:n+1], variance[1:n+1], r, sigma))
			require.True(t, math.IsNaN(variance[1]))
			require.True(t, mean[0] == guard && mean[n+1] == guard && variance[0] == guard && variance[n+1] == guard)

			var active, energy float64
			for i := 1; i < n; i++ {
				z, s := complex(real(r[i]), (2*extent-1)*imag(r[i])), sigma[i]
				var slab, first, second float64
				for k, width := range widths {
					gain := width / (width + s)
					odds := weights[k] * math.Pow(1-gain, extent) * math.Exp(gain*num.Abs2(z)/s)
					slab, first, second = slab+odds, first+odds*gain, second+odds*gain*(gain*num.Abs2(z)+extent*s)
				}
				want := num.Scale(first/(slab+spike), z)
				require.Less(t, cmplx.Abs(mean[i+1]-want), 1e-12*cmplx.Abs(want), set)
				require.InEpsilon(t, second/(slab+spike)-num.Abs2(want), variance[i+1], 1e-11, set)
				active, energy = active+slab/(slab+spike), energy+second/(slab+spike)
			}
			count0, energy0 := m.Sums(0)
			count1, energy1 := m.Sums(1)
			require.InDeltaSlice(t, []float64{active, active, energy}, []float64{m.Active(), count0 + count1, energy0 + energy1}, 1e-11, set)
		}
	}
}
