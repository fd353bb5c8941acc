package main

import (
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheMethodFollowsStateEvolutionInASweep(t *testing.T) {
	cells, err := run(t.Context(), io.Discard)
	require.NoError(t, err)
	require.Len(t, cells, 4)
	for k, c := range cells[:2] {
		assert.Equal(t, "scalar", c.Method)
		assert.InEpsilon(t, c.PredictedMSE, c.MSE.Value, 0.3)
		assert.InEpsilon(t, cells[k+2].MSE.Value, c.MSE.Value, 0.1)
		assert.NotEqual(t, cells[k+2].MSE.Value, c.MSE.Value)
	}
}

func TestTheManualShowsTheWholeMethod(t *testing.T) {
	source, err := os.ReadFile("scalar.go")
	require.NoError(t, err)
	manual, err := os.ReadFile("../../docs/library.md")
	require.NoError(t, err)
	_, method, _ := strings.Cut(string(source), "\n)\n\n")
	assert.Contains(t, method, "framework.Loop")
	assert.Contains(t, string(manual), method)
	assert.Less(t, strings.Count(string(source), "\n"), 60)
}
