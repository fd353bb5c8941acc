package sample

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
