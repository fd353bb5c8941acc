package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Least squares on the true delays would keep paths/pilots of the noise.
func TestTheErrorIsNearThatOfKnownDelays(t *testing.T) {
	ours, matched, err := run()
	require.NoError(t, err)
	assert.InDelta(t, 10*math.Log10(float64(paths)/pilots)-snrDecibels, ours, 3)
	assert.Greater(t, matched, -3.0)
}
