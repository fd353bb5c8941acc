package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
)

func TestDenoiseKeepsTheShapeAndRefusesBadInput(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "r.npy", arrayio.FromReal([]float64{3, 6, 9, 12, 0, -3}, 2, 3))
	save(t, "s.npy", arrayio.FromReal([]float64{1, 1, 1, 4, 4, 4}, 2, 3))
	save(t, "turned.npy", arrayio.FromReal([]float64{1, 1, 1, 4, 4, 4}, 3, 2))
	const line = "prior denoise --r r.npy --prior gaussian:var=2 "
	require.Zero(t, ampctl(t, line+"--sigma s.npy -o x.npz").status)
	x := read(t, "x.npz:x")
	assert.Equal(t, []int{2, 3}, x.Shape)
	assert.InDeltaSlice(t, []float64{2, 0, 4, 0, 6, 0, 4, 0, 0, 0, -1, 0}, x.Words, 1e-12)
	for flags, want := range map[string]string{
		"--sigma -1 -o x.npz":         "must be real, positive and finite",
		"--sigma turned.npy -o x.npz": "--sigma is 3×2, but --r is 2×3",
		"--sigma 1 -o r.npy":          "would replace an input",
	} {
		o := ampctl(t, line+flags)
		assert.Equal(t, exitBadInput, o.status)
		assert.Contains(t, o.stderr, want)
	}
}
