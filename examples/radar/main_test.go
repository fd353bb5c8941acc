package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryTargetIsFoundAndNoOther(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	assert.Regexp(t, `^target at  30.0 m,   0 dB
target at  31.5 m, -25 dB
target at 100.0 m,  -6 dB
target at 100.5 m, -12 dB
target at 175.0 m, -(29|30|31) dB
target at 205.0 m,  -3 dB
noise -(59|60|61) dB
$`, out.String())
}
