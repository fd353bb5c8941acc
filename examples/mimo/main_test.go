package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachDetectorBeatsTheOneBefore(t *testing.T) {
	config, picture := link, filepath.Join(t.TempDir(), "mimo.png")
	config.SNRs, config.Vectors = []float64{21}, 2000
	cells, err := run(config, picture)
	require.NoError(t, err)
	assert.FileExists(t, picture)
	assert.Less(t, cells[1].SymbolErrorRate.High, cells[0].SymbolErrorRate.Low)
	assert.Less(t, cells[2].SymbolErrorRate.High, cells[1].SymbolErrorRate.Low)
	assert.Less(t, cells[2].SymbolErrorRate.Low, cells[3].SymbolErrorRate.High)
}
