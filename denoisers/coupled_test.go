package denoisers

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// coupledError denoises x in noise of variance 0.3, and returns the MSE and the mean variance, in units of the scale.
func coupledError(t *testing.T, d Denoiser, active func(i int) bool, n int, onLine bool, scale float64) (mse, claimed float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	x, r, mean, variance := make([]complex128, n), make([]complex128, n), make([]complex128, n), make([]float64, n)
	sigma := 0.3 * scale * scale
	for i := range x {
		if active(i) {
			x[i] = Gaussian{Var: scale * scale, Real: onLine}.draw(rng)
		}
		r[i] = x[i] + Gaussian{Var: sigma, Real: onLine}.draw(rng)
	}
	if onLine {
		sigma *= 2
	}
	for range 10 {
		require.NoError(t, d.Denoise(mean, variance, r, slices.Repeat([]float64{sigma}, n)))
	}
	for i := range x {
		mse += num.Abs2(mean[i]-x[i]) / float64(n)
	}
	return mse / scale / scale, num.Average(variance) / scale / scale
}

func TestCoupledPriorsBeatTheBestSeparableOneOnClusters(t *testing.T) {
	testenv.Long(t)
	const n = 4096
	for _, c := range []struct {
		layout Layout
		active func(i int) bool
	}{
		{Layout{[]int{n}, 1}, func(i int) bool { return i%256 < 64 }},
		{Layout{[]int{64, 1, 64}, 1}, func(i int) bool { return i%64 < 16 }},
		{Layout{[]int{16, 16, 16}, 1}, func(i int) bool { return i%16 < 8 && i < n/2 }},
		{Layout{[]int{256}, 16}, func(i int) bool { return i%256 < 64 }},
	} {
		for _, onLine := range []bool{false, true} {
			separable, _ := coupledError(t, BernoulliGaussian{Rho: 0.25, Var: 1, Real: onLine}, c.active, n, onLine, 1)
			for _, prior := range []Coupled{Markov{onLine}, Neighbors{onLine}} {
				name := fmt.Sprint(prior, c.layout)
				d, err := prior.Start(c.layout)
				require.NoError(t, err)
				mse, claimed := coupledError(t, d, c.active, n, onLine, 1)
				assert.Less(t, mse, 0.9*separable, name)
				assert.InEpsilon(t, mse, claimed, 0.35, name)
			}
		}
	}
}

func TestNeighborsFindASupportThatABatchShares(t *testing.T) {
	scattered := func(i int) bool { return i%64*(i%64)%7 == 0 }
	errorOf := func(layout Layout) float64 {
		d, err := Neighbors{}.Start(layout)
		require.NoError(t, err)
		mse, _ := coupledError(t, d, scattered, 2048, false, 1)
		return mse
	}
	assert.Less(t, errorOf(Layout{[]int{64}, 32}), 0.8*errorOf(Layout{[]int{2048}, 1}))
}

func TestCoupledPriorsHaveNoUnitAndTakeAnyLayout(t *testing.T) {
	for _, prior := range []Coupled{Markov{}, Neighbors{}} {
		for _, layout := range []Layout{{[]int{1}, 1}, {[]int{2}, 3}, {[]int{3, 2}, 2}, {[]int{segment + 1}, 1}} {
			var all []float64
			for _, scale := range []float64{1, 1e-100, 1e100} {
				d, err := prior.Start(layout)
				require.NoError(t, err)
				mse, _ := coupledError(t, d, func(i int) bool { return i%9 < 4 }, layout.Batch*num.Product(layout.Shape), false, scale)
				all = append(all, mse)
				require.Error(t, d.Denoise(nil, nil, nil, nil))
			}
			assert.InEpsilonSlice(t, all[:2], all[1:], 1e-6, "%v %v", prior, layout)
		}
		_, err := prior.Start(Layout{Shape: []int{4}})
		require.ErrorContains(t, err, "positive batch")
		require.ErrorIs(t, prior.Denoise(nil, nil, nil, nil), ErrCoupled)
	}
}

func TestRingsAreTheirDefinition(t *testing.T) {
	const height, width = 9, 11
	power := num.Map(num.Counting(height*width), math.Sqrt)
	n := newNeighborhoods(Layout{[]int{height, width}, 1}, len(power))
	n.average(power, 0)
	for i, got := range n.means[len(n.means)-1] {
		var want float64
		for k := range 49 {
			if down, across := k/7-3, k%7-3; max(down, -down, across, -across) >= 2 {
				want += power[(i/width+down+height)%height*width+(i+across+width)%width] / 40
			}
		}
		require.InEpsilon(t, want, got, 1e-12)
	}
}
