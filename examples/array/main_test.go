package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEverySourceIsFoundAndNoOther(t *testing.T) {
	var out strings.Builder
	picture := filepath.Join(t.TempDir(), "array.png")
	require.NoError(t, run(&out, picture))
	assert.Equal(t, `method gibbs
source at -31°,  -3 dB
source at   4°,   0 dB
source at   7°,  -2 dB
source at  26°, -24 dB
`, out.String())
	assert.FileExists(t, picture)
}
