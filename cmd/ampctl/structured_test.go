package main

import (
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
)

// inFolderWithIdentity has A = I, y = 1, …, 6 and, in the folder run, a variance for each entry.
func inFolderWithIdentity(t *testing.T) {
	inFolderWith(t)
	require.NoError(t, os.Mkdir("run", 0o700))
	save(t, "A.npy", arrayio.FromReal(slices.Repeat([]float64{1, 0, 0, 0, 0, 0, 0}, 6)[:36], 6, 6))
	save(t, "y.npy", arrayio.FromReal([]float64{1, 2, 3, 4, 5, 6}, 6))
	save(t, "run/var.npy", arrayio.FromReal([]float64{1, 3, 0, 1, 4, 1}, 2, 3))
}

func TestParametersComeFromAFileAndXHasAShape(t *testing.T) {
	inFolderWithIdentity(t)
	require.NoError(t, os.WriteFile("run/solve.toml", []byte("prior = 'gaussian:var=@var.npy'\nshape = '2x3'\n"), 0o600))
	for _, settings := range []string{"run/solve.toml", "run/solve.toml --prior gaussian:var=@run/var.npy", "--shape 2x3 --prior gaussian:var=@run/var.npy"} {
		got := ampctl(t, "solve --json -A A.npy -y y.npy --noise 1 -o x.npy --report x.html "+settings).json(t, 0)
		assert.Regexp(t, `^gaussian:var=@(run/)?var.npy,real=true$`, got["prior"])
		x := read(t, "x.npy")
		assert.Equal(t, []int{2, 3}, x.Shape)
		assert.InDeltaSlice(t, []float64{0.5, 1.5, 0, 2, 4, 3}, x.Words, 1e-3) // y·var/(var + 1)
	}

	save(t, "Y.npy", arrayio.FromReal(slices.Repeat([]float64{1, 0}, 6), 6, 2))
	save(t, "X.npy", arrayio.FromReal(slices.Repeat([]float64{0.5, 0}, 6), 2, 3, 2))
	assert.InDelta(t, 0, ampctl(t, "solve --json -A A.npy -y Y.npy --noise 1 --prior gaussian:var=1 --shape 2x3 --truth X.npy -o x.npy").json(t, 0)["mse"], 1e-6)
	assert.Equal(t, []int{2, 3, 2}, arrayShape(t, "x.npy"))
}

func arrayShape(t *testing.T, path string) []int {
	a, err := arrayio.Options{Whole: true}.Read(arrayio.Ref{Path: path})
	require.NoError(t, err)
	return a.Shape
}

func TestShapesAndParametersThatDoNotFitAreBadInput(t *testing.T) {
	inFolderWithIdentity(t)
	for flags, want := range map[string]string{
		"--shape 2x2": "has 4 entries, but A (A.npy) has 6 columns",
		"--shape 2by": "--shape must be",
		"--shape 3x2 --prior gaussian:var=@run/var.npy":      "is 2×3, but x is 3×2",
		"--prior gaussian:var=@run/var.npy -o run/var.npy":   "would replace a parameter of the prior",
		"--prior gaussian:var=@absent.npy":                   "absent.npy",
		"--prior gaussian:var=[1,2,3]":                       "values for 3 entries, but x has 6",
		"--prior joint:var=[1,2,3]":                          "values for 3 entries, but x has 6",
		"--prior sections:size=4":                            "no whole number of sections of 4",
		"--prior layer:weights=@run/var.npy,activation=relu": "2×3, but need a row for each of the 6",
	} {
		o := ampctl(t, "solve -A A.npy -y y.npy --noise 1 "+flags)
		assert.Equal(t, exitBadInput, o.status, flags)
		assert.Contains(t, o.stderr, want, flags)
	}
}

func TestASweepDoesNotResumeTheTrialsOfAnotherArray(t *testing.T) {
	inFolderWithIdentity(t)
	config := "n = 40\ntrials = 1\nnoise = 0.1\nstate_evolution = false\nprior = 'discrete:points=@points.npy'\n[grid]\nalpha = [0.2]\n"
	require.NoError(t, os.WriteFile("run/sweep.toml", []byte(config), 0o600))
	sweep := func(size float64) outcome {
		save(t, "run/points.npy", arrayio.FromReal([]float64{-size, size}, 2))
		return ampctl(t, "sweep --json run/sweep.toml -o out")
	}
	sweep(1).json(t, 0)
	sweep(1).json(t, 0)
	assert.Contains(t, sweep(100).stderr, "the content of the arrays of discrete")
}
