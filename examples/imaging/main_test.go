package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNeitherEndsWorseThanTheTunedLASSO(t *testing.T) {
	for _, o := range operators {
		a, err := o.make(32)
		require.NoError(t, err)
		ours, peer, err := compare(t.Context(), a, 32, 60)
		require.NoError(t, err)
		assert.Less(t, peer, -8.0, o.name)
		assert.Less(t, ours, peer, o.name)
	}
}
