package reproduce

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestSearchIntervalsCoverAKnownCentre(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 2))
	var covered int
	for range 6 {
		s, truth := newSearch(), 0.1+0.9*rng.Float64()
		for range 30 {
			for _, alpha := range s.propose(batch) {
				s.observe(alpha, rng.Float64() < 1/(1+math.Exp((truth-alpha)/0.007)))
			}
		}
		e := s.estimate()
		assert.Less(t, e.High-e.Low, 0.012) // the best design would give 0.005
		if e.Low < truth && truth < e.High {
			covered++
		}
	}
	assert.GreaterOrEqual(t, covered, 5)
}

func TestDescentsFollowTheirPredictions(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	descents, err := MSE(t.Context(), Options{N: 1000, Trials: 200, Iterations: 12, Seed: 1, Dir: t.TempDir()}, 1e-4)
	require.NoError(t, err)
	for _, d := range descents {
		for k, e := range d.Measured {
			assert.InDelta(t, stats.Decibels(d.Predicted[k]), stats.Decibels(e.Value), 0.5)
		}
	}
	assert.InDelta(t, 0.9, stats.Decibels(descents[1].Measured[11].Value/descents[0].Measured[11].Value), 0.1)
}

func TestBoundariesLieNearTheirThresholdsOnAnyThreadsAndAfterAnInterruption(t *testing.T) {
	o := Options{N: 100, Trials: 40, Iterations: 200, Threads: 1, Dir: t.TempDir()}
	one, err := Phase(t.Context(), o, []float64{0.5})
	require.NoError(t, err)
	for _, b := range one {
		assert.InDelta(t, b.Predicted[0], b.Measured[0].Value, 0.06)
	}

	ctx, interrupt := context.WithCancel(t.Context())
	o.Threads, o.Dir, o.Progress = 3, t.TempDir(), func(done, _ int) {
		if done == 35 {
			interrupt()
		}
	}
	_, err = Phase(ctx, o, []float64{0.5})
	require.ErrorIs(t, err, context.Canceled)
	o.Progress = func(done, _ int) { assert.GreaterOrEqual(t, done, 35) }
	three, err := Phase(t.Context(), o, []float64{0.5})
	require.NoError(t, err)
	assert.Equal(t, one, three)
}
