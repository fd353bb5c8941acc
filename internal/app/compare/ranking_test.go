package compare

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

// pair ranks two priors whose errors on 10 folds of 30 rows are drawn together.
func pair(draw func(fold int) (first, second float64)) *Comparison {
	c := newComparison("", []string{"first", "second"})
	for fold := range 10 {
		var a, b []float64
		for range 30 {
			first, second := draw(fold)
			a, b = append(a, first), append(b, second)
		}
		c.Ranking[0].samples, c.Ranking[1].samples = append(c.Ranking[0].samples, a), append(c.Ranking[1].samples, b)
	}
	c.rank(false)
	return c
}

func TestIntervalsCoverTheTrueDistance(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	const trials = 400
	var covered int
	for range trials {
		// The noise that both share is far larger than the difference, which only pairing can show.
		c := pair(func(int) (float64, float64) {
			shared := rng.ExpFloat64()
			return 1e-200 * (shared + 0.15*rng.ExpFloat64()), 1e-200 * (shared + 0.05*rng.ExpFloat64())
		})
		loser := c.Ranking[1]
		assert.Equal(t, "The best is second.", c.verdict())
		if math.Abs(*loser.Behind-10*math.Log10(1.15/1.05)) < *loser.Margin {
			covered++
		}
	}
	assert.InDelta(t, 0.965, float64(covered)/trials, 0.025)
}

func TestOneBadFoldDecidesNothing(t *testing.T) {
	c := pair(func(fold int) (float64, float64) {
		if fold == 0 {
			return 5, 1
		}
		return 1, 1
	})
	assert.Equal(t, "These cannot be told apart: second and first.", c.verdict())
}
