package main

import (
	"os"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/config"
)

func inFolderWithText(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

func mustConvert(t *testing.T, lines ...string) {
	for _, line := range lines {
		o := ampctl(t, "convert "+line)
		require.Equal(t, 0, o.status, o.stderr)
	}
}

func TestConvertThroughEveryFormat(t *testing.T) {
	const table = "1+2j,NaN-Infj,0+0j\n-0.5+0j,3-4j,Inf+1j\n"
	inFolderWithText(t, map[string]string{"a.txt": table})
	mustConvert(t, "a.txt b.npy", "b.npy c.mat:B", "c.mat d.npz --transpose", "d.npz:B e.mtx", "e.mtx f.cfl --transpose", "f g.csv", "f.hdr h.csv")
	assert.Equal(t, []int{3, 2}, read(t, "d.npz").Shape)
	assert.Equal(t, table, text(t, "g.csv"))
	assert.Equal(t, table, text(t, "h.csv"))
	assert.Equal(t, "wrote i.cfl and i.hdr (2×3, complex)\n", ampctl(t, "convert a.txt i.cfl").stdout)
}

func TestConvertKeepsAMatrixSparseWhereItCan(t *testing.T) {
	inFolderWithText(t, map[string]string{"a.mtx": "%%MatrixMarket matrix coordinate real general\n2 3 2\n2 1 5\n1 3 7\n"})
	for out, sparse := range map[string]bool{"b.mat": true, "b.npz": true, "b.mtx": true, "b.npy": false, "b.csv": false, "b.mat --dense": false} {
		mustConvert(t, "a.mtx "+out)
		got, err := arrayio.Options{Sparse: true}.Read(arrayio.Ref{Path: out[:5]})
		require.NoError(t, err)
		assert.Equal(t, sparse, got.Sparse != nil, out)
		assert.Equal(t, arrayio.FromReal([]float64{0, 0, 7, 5, 0, 0}, 2, 3), read(t, out[:5]), out)
	}
}

func TestConvertRefusals(t *testing.T) {
	inFolderWithText(t, map[string]string{
		"y.csv": "0.1,2\n3,4\n", "old.mat": "kept", "lone.cfl": "\x00\x00\x00\x00\x00\x00\x00\x00",
		"big.mtx": "%%MatrixMarket matrix array integer general\n1 1\n9007199254740993\n",
	})
	for line, want := range map[string]string{
		"y.csv":                           "needs a FILE",
		"y.csv y.xls":                     "must end in",
		"y.csv y.csv":                     "would replace the input",
		"y.csv y.npy:y":                   `leave out ":y"`,
		"y.csv y.mat:1y":                  "cannot name a variable",
		"y.csv old.mat:y":                 "cannot add a variable",
		"y.csv absent/y.npy":              "does not exist",
		"y.csv y.npy":                     "--two-columns re-im",
		"y.csv y.cfl --two-columns re-im": "0.1 would be rounded to the single precision of .cfl; add --round",
		"big.mtx y.npy":                   "add --round",
		"lone.cfl y.npy":                  "lone.hdr, which does not exist",
	} {
		o := ampctl(t, "convert "+line)
		assert.Equal(t, outcome{exitBadInput, "", o.stderr}, o, line)
		assert.Contains(t, o.stderr, want, line)
	}
	files, err := os.ReadDir(".")
	require.NoError(t, err)
	assert.Len(t, files, 4)

	mustConvert(t, "y.csv y.cfl --two-columns RE-IM --round", "big.mtx y.npy --round")
	assert.Equal(t, arrayio.FromComplex([]complex128{complex(float64(float32(0.1)), 2), 3 + 4i}, 2), read(t, "y.cfl"))
}

func TestReadFlagsFromTOML(t *testing.T) {
	inFolderWithText(t, map[string]string{
		"y.csv":    "0;1;2\n0;1,234;1\n1;2;3\n2;4;5\n",
		"run.toml": "two_columns = 're-im'\ncomma = 'thousands'\nfirst_row = 'header'\nfirst_column = 'index'\n",
	})
	var f readFlags
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	f.add(flags)
	require.NoError(t, config.Apply("run.toml", flags, readKeys))
	got, err := arrayio.Options{Text: f.table}.Read(arrayio.ParseRef("y.csv"))
	require.NoError(t, err)
	assert.Equal(t, arrayio.FromComplex([]complex128{1234 + 1i, 2 + 3i, 4 + 5i}, 3), got)
}
