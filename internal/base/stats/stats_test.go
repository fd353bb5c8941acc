package stats

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestIntervalMatchesTheTableOfT(t *testing.T) {
	var m Mean
	for _, x := range []float64{1, 2, 3, 4, 5} {
		m.Add(1e9 + x)
	}
	low, high := m.Interval()
	assert.InDelta(t, 3-2.776*0.7071, low-1e9, 1e-3)
	assert.InDelta(t, 3+2.776*0.7071, high-1e9, 1e-3)
}

func TestTallyIsExactInAnyOrder(t *testing.T) {
	for _, order := range [][]float64{{1e100, 3, -1e100, 5}, {3, 5, 1e100, -1e100}} {
		var tally Tally
		for _, x := range order {
			tally.Add(x)
		}
		assert.Equal(t, 2.0, tally.Mean().Value)
	}
	var tally Tally
	for _, x := range []float64{1, 2, 3} {
		tally.Add(1e15 + x)
	}
	assert.Equal(t, 1.0, tally.Mean().Spread())
}

// The figures are those of SciPy's binomtest(k, n).proportion_ci(method="wilson").
func TestWilson(t *testing.T) {
	for successes, want := range map[int][]float64{0: {0, 0.161125}, 5: {0.111862, 0.468701}, 20: {0.838875, 1}} {
		low, high := Wilson(successes, 20)
		assert.InDeltaSlice(t, want, []float64{low, high}, 1e-6)
	}
}
