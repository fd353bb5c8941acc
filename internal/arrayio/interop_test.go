package arrayio

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/testenv"
)

// throughPython returns each numeric array of the files as NumPy or SciPy reads it.
func throughPython(t *testing.T, paths ...string) map[Ref]Array {
	arrays := map[Ref]Array{}
	for line := range strings.Lines(testenv.Python(t, append([]string{"-W", "ignore", "testdata/export.py", t.TempDir()}, paths...)...)) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		a, err := Read(Ref{Path: fields[2]}, false)
		require.NoError(t, err)
		arrays[Ref{fields[0], fields[1]}] = a
	}
	return arrays
}

func TestOtherPeoplesFilesEqualWhatSciPyReads(t *testing.T) {
	var paths []string
	for _, pattern := range []string{
		"formats/mat/v[67]_*", "formats/mat/test*_[67].*", "formats/mat/big_endian.mat", "formats/npy/*",
		"instances/course*", "instances/tfocs*", "measured/*",
	} {
		matches, err := filepath.Glob(filepath.Join(testenv.Data(t, "."), pattern))
		require.NoError(t, err)
		require.NotEmpty(t, matches, pattern)
		paths = append(paths, matches...)
	}
	arrays := throughPython(t, paths...)
	require.GreaterOrEqual(t, len(arrays), 80)
	for ref, want := range arrays {
		got, err := Read(ref, false)
		if assert.NoError(t, err) {
			assert.Equal(t, want, got, ref)
		}
	}
}

func TestMATLABv73IsNamed(t *testing.T) {
	_, err := Read(Ref{testenv.Data(t, "instances/spgl1_vars_lasso_v73.mat"), "A"}, false)
	assert.ErrorContains(t, err, "v7.3")
}

func writeSample(t *testing.T, dir, name string) string {
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, encode(t, path, sampleX, Named{"A", sampleComplex}, sampleVariance), 0o600))
	return path
}

func TestPythonLoadsWhatWeWrite(t *testing.T) {
	dir := t.TempDir()
	npy, npz, mat := writeSample(t, dir, "a.npy"), writeSample(t, dir, "a.npz"), writeSample(t, dir, "a.mat")
	assert.Equal(t, map[Ref]Array{
		{npy, ""}:  sampleX.Array,
		{npz, "x"}: sampleX.Array, {npz, "A"}: sampleComplex, {npz, "variance"}: sampleVariance.Array,
		{mat, "x"}: FromComplex(sampleX.Entries(), 3, 1), {mat, "A"}: sampleComplex, {mat, "variance"}: FromReal(sampleVariance.Words, 3, 1),
	}, throughPython(t, npy, npz, mat))
}

func TestOctaveBothWays(t *testing.T) {
	dir := t.TempDir()
	writeSample(t, dir, "ours.mat")
	out := testenv.Octave(t, dir, `load ours.mat
		printf("%d %d\n", isequal(x, [0.1-2i; 1e-300; 0]), isequal(A, [1+0.5i, -2, 0; 4-1i, 0, 6+8i]))
		S = sparse(A); rows = ["abc"; "def"];
		s.note = "é"; s.rows = rows; s.cells = {1, "abc"}; s.none = []; s.mask = [true false]; s.A = A; s.last = "abc";
		save -v6 six.mat rows A s S; save -v7 seven.mat rows A s S`)
	assert.Contains(t, out, "1 1\n")
	for _, file := range []string{"six.mat", "seven.mat"} {
		for _, name := range []string{"A", "s.A", "S"} {
			got, err := Read(Ref{filepath.Join(dir, file), name}, false)
			require.NoError(t, err)
			assert.Equal(t, sampleComplex, got)
		}
	}
}
