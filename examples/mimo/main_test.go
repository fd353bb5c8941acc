package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestKnowingTheConstellationRemovesNearlyAllErrors(t *testing.T) {
	ours, linear, err := run()
	require.NoError(t, err)
	assert.Less(t, ours, 0.01)
	assert.Greater(t, linear, 0.1)
}
