package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestDemoPrintsEachIteration(t *testing.T) {
	o := ampctl(t, "demo")
	assert.Equal(t, outcome{0, o.stdout, ""}, o)
	assert.Regexp(t, `(?s)\n +1  \d\.\d+e-02 .*\n +10  \d\.\d+e-05 .*500 measurements, 1000 unknowns.*converged`, o.stdout)
}

func TestDemoSolvesAgainFromItsTOML(t *testing.T) {
	inFolderWith(t)
	first := ampctl(t, "demo --json -o", "new/a b").json(t, 0)
	assert.Len(t, first["mse_by_iteration"], int(first["iterations"].(float64)))
	estimate := text(t, "new/a b/estimate.npz")
	require.NoError(t, os.Remove("new/a b/estimate.npz"))

	assert.Equal(t, first["mse"], ampctl(t, "solve --json", "new/a b/solve.toml").json(t, 0)["mse"])
	assert.Equal(t, estimate, text(t, "new/a b/estimate.npz"))

	overridden := ampctl(t, "solve --json --noise 0.5 --iterations 2 -o here.npy", "new/a b/solve.toml").json(t, 0)
	assert.Subset(t, overridden, map[string]any{"noise": 0.5, "iterations": 2.0, "status": "max-iterations"})
	assert.FileExists(t, "here.npy")
}

func TestDemoReplacesOnlyItsOwnFiles(t *testing.T) {
	testenv.Long(t)
	inFolderWith(t)
	for range 2 {
		assert.Zero(t, ampctl(t, "demo --n 100 -o again").status)
	}
	require.NoError(t, os.WriteFile("y.npy", []byte("measured"), 0o600))
	o := ampctl(t, "demo --n 100 -o .")
	assert.Equal(t, exitBadInput, o.status)
	assert.Contains(t, o.stderr, "would replace y.npy")
	assert.Equal(t, "measured", text(t, "y.npy"))
}
