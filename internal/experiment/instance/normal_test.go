package instance

import (
	"crypto/sha256"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cbamp/cbamp/denoisers"
)

func TestLayersHaveEqualAreasUnderTheCurve(t *testing.T) {
	z := theZiggurat()
	assert.InEpsilon(t, layerArea, edge*edgeHeight+math.Sqrt(math.Pi/2)*math.Erfc(edge/math.Sqrt2), 1e-14)
	for k := 1; k < layers; k++ {
		require.InEpsilon(t, math.Exp(-z.width[k]*z.width[k]/2), z.height[k], 1e-14)
		require.InEpsilon(t, layerArea, z.width[k]*(z.height[k+1]-z.height[k]), 1e-9)
	}
}

// misfit returns the chance of a histogram as far as this from the expected one.
func misfit(counts []float64) float64 {
	mean := stat.Mean(counts, nil)
	freedom := float64(len(counts) - 1)
	return distuv.ChiSquared{K: freedom}.Survival(freedom * stat.Variance(counts, nil) / mean)
}

func TestFillIsNormalAndUncorrelated(t *testing.T) {
	words, counts := make([]float64, 1<<21), make([]float64, 4096)
	fill(Stream(1, ""), words, 4)
	var far float64
	for _, w := range words {
		counts[int(distuv.UnitNormal.CDF(w/2)*float64(len(counts)))]++
		if math.Abs(w/2) > edge {
			far++
		}
	}
	assert.InDelta(t, 0.5, misfit(counts), 0.499)
	assert.InDelta(t, float64(len(words))*math.Erfc(edge/math.Sqrt2), far, 35)
	assert.InDelta(t, 0, stat.Correlation(words[1:], words[:len(words)-1], nil), 3e-3)
}

// The rare paths are too rare for their faults to show in a histogram of all draws.
func TestTheTailAndTheWedgesFollowTheCurve(t *testing.T) {
	z, rng, counts := theZiggurat(), Stream(1, ""), make([]float64, 50)
	for range 100000 {
		beyond := math.Erfc(-z.settle(rng, 0, -edge)/math.Sqrt2) / math.Erfc(edge/math.Sqrt2)
		counts[int(beyond*float64(len(counts)))]++
	}
	assert.InDelta(t, 0.5, misfit(counts), 0.499)
	for _, layer := range []uint64{1, 500, layers - 1} {
		x, kept := 0.3*z.width[layer]+0.7*z.width[layer+1], 0.0
		for range 20000 {
			if z.settle(rng, layer, x) == x {
				kept++
			}
		}
		assert.InDelta(t, (math.Exp(-x*x/2)-z.height[layer])/(z.height[layer+1]-z.height[layer]), kept/20000, 0.012)
	}
}

// Stored sweeps hold trials drawn with these numbers, so they must never change.
func TestFillIsPinned(t *testing.T) {
	words := make([]float64, 100000)
	fill(Stream(1, "pinned"), words, 1)
	assert.Equal(t, []float64{0.20138773165248383, 0.03329380162141128, 0.23718139215751102}, words[:3])
	assert.Equal(t, "f3d9492ead651ded", fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, words))))
}

func TestDrawMeasuresTheSignal(t *testing.T) {
	in, err := Draw(Stream(1, ""), 7, 30, denoisers.BernoulliGaussian{Rho: 0.3, Var: 1}, 0)
	require.NoError(t, err)
	want := make([]complex128, 7)
	in.A.Forward(want, make([]float64, 7), in.X, make([]float64, 30))
	assert.Less(t, MSE(want, in.Y), 1e-30)
}

func BenchmarkFill(b *testing.B) {
	rng, words := Stream(1, ""), make([]float64, 1e6)
	var ours, library time.Duration
	for b.Loop() {
		start := time.Now()
		fill(rng, words, 1)
		middle := time.Now()
		for k := range words {
			words[k] = rng.NormFloat64()
		}
		ours, library = ours+middle.Sub(start), library+time.Since(middle)
	}
	b.ReportMetric(float64(ours)/float64(b.N*len(words)), "ns/draw")
	b.ReportMetric(float64(library)/float64(ours), "×math/rand")
}
