package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const arraySamples = "../../internal/app/arrayio/testdata/"

func TestInspectListsAndJudges(t *testing.T) {
	inFolderWith(t, "mean.npz", "column_scales.npz", "zero_rows_columns.npz")
	o := ampctl(t, "inspect mean.npz")
	assert.Equal(t, outcome{0, o.stdout, ""}, o)
	assert.Regexp(t, `(?m)^A +64×128 +complex128$`, o.stdout)
	assert.Contains(t, o.stdout, "A (64×128) looks unfit for plain CB-AMP.\n  - its entries do not have mean zero")
	assert.Contains(t, o.stdout, "--method unitary")
	assert.Contains(t, ampctl(t, "inspect column_scales.npz").stdout, "looks fit")
	assert.Contains(t, ampctl(t, "inspect zero_rows_columns.npz").stdout, "2 of its 64 rows are zero")
	assert.Contains(t, ampctl(t, "inspect column_scales.npz:A --transpose").stdout, "A (128×64)")

	assert.Equal(t, map[string]any{"name": "A", "shape": []any{64.0, 128.0}, "verdict": "fit", "findings": []any{}},
		ampctl(t, "inspect column_scales.npz --json").json(t, 0)["matrix"])
	assert.Equal(t, map[string]any{"format": "NumPy .npz", "matrix": nil, "variables": []any{
		map[string]any{"name": "y", "shape": []any{64.0}, "type": "complex128", "numeric": true, "sparse": false},
	}}, ampctl(t, "inspect mean.npz:y --json").json(t, 0))
}

func TestInspectShowsEveryKindOfVariable(t *testing.T) {
	listing := ampctl(t, "inspect", arraySamples+"v73.mat").stdout
	for _, line := range []string{"format: MATLAB v7.3", "note +text", "run.real +2×3 +float64", "z_sparse +2×3 +complex128, sparse"} {
		assert.Regexp(t, "(?m)^"+line+"$", listing)
	}
}

func TestInspectRefusals(t *testing.T) {
	for line, want := range map[string]string{
		"inspect":            "needs one FILE",
		"inspect absent.mat": "absent.mat: ",
		"inspect " + arraySamples + "pickled.npy":     "pickled",
		"inspect " + arraySamples + "cyclic.h5":       "cyclic",
		"inspect " + arraySamples + "v7.mat:Z":        "the file holds z (2×3)",
		"inspect --comma x " + arraySamples + "a.csv": "--comma must be decimal or thousands or separator",
	} {
		o := ampctl(t, line)
		assert.Equal(t, exitBadInput, o.status, line)
		assert.Contains(t, o.stderr, want, line)
	}
}

func TestInspectPrintsNamesAsText(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("a.csv", []byte("\x1b[31mred\n1.5\n"), 0o600))
	assert.Contains(t, ampctl(t, "inspect a.csv").stdout, `"\x1b[31mred"`)
}
