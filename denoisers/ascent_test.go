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
	"github.com/cbamp/cbamp/internal/density"
)

// countingShape is the exponential's, and counts the posteriors that are asked of it.
type countingShape struct {
	exponentialShape
	posteriors *int
}

type countingDensity struct {
	density.Density
	posteriors *int
}

func (s countingShape) density(values []float64) (density.Density, error) {
	d, err := s.exponentialShape.density(values)
	return countingDensity{d, s.posteriors}, err
}

func (d countingDensity) Posterior(r complex128, sigma float64) density.Posterior {
	*d.posteriors++
	return d.Density.Posterior(r, sigma)
}

// exponentialLesson has 2000 entries, of which one in twenty is drawn with a scale of 3. Each
// call of learn takes a step from where the last one ended, and returns the scale.
func exponentialLesson(t *testing.T, posteriors *int) (learn func(sigma float64) float64, sampleMean float64) {
	const n = 2000
	rng, x := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := range n / 20 {
		x[20*i] = 3 * rng.ExpFloat64()
	}
	slab, err := newParametric(countingShape{posteriors: posteriors}, []float64{math.NaN()})
	require.NoError(t, err)
	learner := Sparse{0.05, slab}
	current, err := learner.Guess(0.05, 0.5)
	require.NoError(t, err)
	return func(sigma float64) float64 {
		r := num.Map(x, func(x float64) complex128 { return complex(x+math.Sqrt(sigma/2)*rng.NormFloat64(), 0) })
		current, err = learner.Learn(current, make([]complex128, n), make([]float64, n), r, slices.Repeat([]float64{sigma}, n))
		require.NoError(t, err)
		return current.(Sparse).Slab.(*parametric).values[0]
	}, 20 * num.Average(x)
}

func TestAFewOfTheSpikesEntriesStandForAll(t *testing.T) {
	var posteriors int
	learn, sampleMean := exponentialLesson(t, &posteriors)
	for range 9 {
		learn(1e-3)
	}
	assert.InEpsilon(t, sampleMean, learn(1e-3), 0.04)
	assert.Less(t, posteriors, 10*2000*3/2, "denoising takes 2000 in a step, and a slope over all entries as many")
}

func TestLearningWaitsWhileTheNoiseFallsAndHidesTheShape(t *testing.T) {
	learn, _ := exponentialLesson(t, new(int))
	first := learn(0.1)
	assert.Equal(t, first, learn(0.05))
	assert.Equal(t, first, learn(0.02))
	settled := learn(0.0195)
	assert.Greater(t, settled, first)
	assert.Greater(t, learn(1e-6), settled, "without noise, Σ falls to the end")
}

func TestAPeakThatOnlyASearchFindsIsKeptInLearning(t *testing.T) {
	learner, err := Parse(`formula:logp="-r^2/v + 9*exp(-1e5*cos(r)^2)",v=learn`)
	require.NoError(t, err)
	guess, err := learner.(Learner).Guess(1, 0.5)
	require.NoError(t, err)
	given, err := Parse(fmt.Sprint(guess))
	require.NoError(t, err)
	_, want := given.Moments()
	_, got := guess.Moments()
	assert.InEpsilon(t, want, got, 1e-9)
}
