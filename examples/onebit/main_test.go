package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheErrorFollowsStateEvolution(t *testing.T) {
	signs, linear, predicted, err := run(t.Context(), 4)
	require.NoError(t, err)
	assert.InDeltaSlice(t, predicted, signs, 1.5)
	assert.Less(t, signs[iterations-1], linear[iterations-1]-5)
}
