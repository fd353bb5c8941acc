package arrayio

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

var whole = Options{Whole: true}

// throughPython returns each numeric array of the files as NumPy, SciPy or h5py reads it.
func throughPython(t *testing.T, paths ...string) map[Ref]Array {
	arrays := map[Ref]Array{}
	for line := range strings.Lines(testenv.PythonWith(t, "h5py", append([]string{"-W", "ignore", "testdata/export.py", t.TempDir()}, paths...)...)) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		a, err := whole.Read(Ref{Path: fields[2]})
		require.NoError(t, err)
		arrays[Ref{fields[0], fields[1]}] = a
	}
	return arrays
}

// same is equality under which NaN equals NaN.
func same(a, b Array) bool {
	return a.Complex == b.Complex && slices.Equal(a.Shape, b.Shape) &&
		slices.EqualFunc(a.Words, b.Words, func(x, y float64) bool { return cmp.Compare(x, y) == 0 })
}

// checkEveryWay reads an array dense and sparse, as it is and transposed.
func checkEveryWay(t *testing.T, ref Ref, want Array) {
	t.Helper()
	for _, o := range []Options{{}, {Sparse: true}, {Transpose: true}, {Sparse: true, Transpose: true}} {
		want := want
		if o.Whole = true; o.Transpose && len(want.Shape) > 2 {
			continue
		} else if o.Transpose && len(want.Shape) == 2 {
			want = transposed(want)
		}
		got, err := o.Read(ref)
		if !assert.NoError(t, err) {
			return
		}
		if s := got.Sparse; s != nil {
			for row := range got.Shape[0] {
				columns := s.Columns[s.RowStart[row]:s.RowStart[row+1]]
				assert.True(t, slices.IsSorted(columns) && len(slices.Compact(slices.Clone(columns))) == len(columns), ref)
			}
			assert.NotContains(t, got.Entries(), 0i, ref)
			got, err = got.Dense()
			require.NoError(t, err)
		}
		if !same(want, got) {
			assert.Equal(t, want, got, "%s with %+v", ref, o)
			return
		}
	}
}

func TestOtherPeoplesFilesEqualWhatPythonReads(t *testing.T) {
	testenv.Long(t)
	var paths []string
	for _, pattern := range []string{"formats/mat/*", "formats/mtx/*", "formats/npy/*", "formats/bart/*.cfl", "instances/*", "measured/*"} {
		matches, err := filepath.Glob(filepath.Join(testenv.Data(t, "."), pattern))
		require.NoError(t, err)
		require.NotEmpty(t, matches, pattern)
		paths = append(paths, matches...)
	}
	arrays := throughPython(t, paths...)
	require.GreaterOrEqual(t, len(arrays), 150)
	t.Log(len(arrays), "arrays in", len(paths), "files")
	for ref, want := range arrays {
		checkEveryWay(t, ref, want)
	}
	for _, path := range paths {
		f, err := whole.Open(Ref{Path: path})
		require.NoError(t, err)
		for _, v := range f.Variables {
			_, numeric := arrays[Ref{path, v.Name}]
			assert.Equal(t, numeric, v.Other == "" || v.Other == "empty", "%s:%s", path, v.Name)
		}
		f.Close()
	}
}

func TestWhatPythonWrites(t *testing.T) {
	testenv.Long(t)
	dir, count := t.TempDir(), 0
	for line := range strings.Lines(testenv.PythonWith(t, "h5py pandas", "-W", "ignore", "testdata/variations.py", dir)) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		ref := Ref{filepath.Join(dir, fields[0]), fields[1]}
		if words, refused := strings.CutPrefix(fields[2], "!"); refused {
			_, err := Read(ref, false)
			assert.ErrorContains(t, err, words, ref)
		} else {
			want, err := whole.Read(Ref{Path: filepath.Join(dir, fields[2])})
			require.NoError(t, err)
			checkEveryWay(t, ref, want)
		}
		count++
	}
	assert.Greater(t, count, 600)
	t.Log(count, "variations")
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

func copyTo(t *testing.T, path string, a Array) string {
	require.NoError(t, atomicfile.Write(Copy(path, Named{"A", a}, false)...))
	return path
}

func TestPythonLoadsOurCopies(t *testing.T) {
	dir, want := t.TempDir(), map[Ref]Array{}
	special := FromComplex([]complex128{complex(math.NaN(), 1), complex(2, math.Inf(1)), complex(math.Inf(-1), math.NaN()), 0.5}, 2, 2)
	cube := FromReal([]float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}, 2, 3, 2)
	zeros := Array{Shape: []int{2, 3}, Sparse: &Sparse{RowStart: []int{0, 0, 0}}}
	for i, a := range []Array{sampleComplex, sampleReal, sampleSparse, zeros, special, cube} {
		for _, extension := range []string{".npy", ".npz", ".mat", ".mtx", ".cfl", ".csv"} {
			if len(a.Shape) > 2 && (extension == ".mtx" || extension == ".csv") {
				continue
			}
			ref := Ref{Path: copyTo(t, filepath.Join(dir, strconv.Itoa(i)+extension), a)}
			if extension == ".mat" || extension == ".npz" && a.Sparse == nil {
				ref.Variable = "A"
			}
			dense, err := a.Dense()
			require.NoError(t, err)
			if want[ref] = dense; extension == ".cfl" || extension == ".csv" {
				want[ref] = FromComplex(dense.Entries(), a.Shape...)
			}
		}
	}
	paths, err := filepath.Glob(filepath.Join(dir, "*.[^h]*"))
	require.NoError(t, err)
	got := throughPython(t, paths...)
	for ref, a := range want {
		assert.True(t, same(a, got[ref]), "%s: %v", ref, got[ref])
	}
}

func TestOctaveBothWays(t *testing.T) {
	dir := t.TempDir()
	writeSample(t, dir, "ours.mat")
	copyTo(t, filepath.Join(dir, "sparse.mat"), sampleSparse)
	copyTo(t, filepath.Join(dir, "ours.csv"), sampleComplex)
	out := testenv.Octave(t, dir, `load ours.mat
		S = load("sparse.mat").A;
		printf("%d%d%d%d\n", isequal(x, [0.1-2i; 1e-300; 0]), isequal(A, [1+0.5i, -2, 0; 4-1i, 0, 6+8i]), issparse(S) && isequal(S, A), isequal(csvread("ours.csv"), A))
		randn("seed", 1); A = randn(3, 4) + 1i*randn(3, 4); R = real(A);
		v = struct("A", A, "R", R, "S", sparse(A .* (R > 0)), "T", sparse(R), "U", sparse(R > 0), "none", sparse(2, 3), "mask", R > 0, "flag", true,
			"i8", int8(9*R), "u64", uint64(9*R), "one", int16(-3), "f", single(R), "fc", single(A), "z", 1-2i, "x", pi, "empty", zeros(0, 3),
			"cube", randn(2, 3, 4) + 1i, "thin", randn(3, 1, 2), "odd", [NaN, Inf, -Inf, NA], "D", 2*eye(2, 3), "DC", diag([1i, 2]),
			"P", eye(3)(:, [2 3 1]), "Q", eye(3)([2 3 1], :));
		w = setfield(setfield(setfield(setfield(v, "r1", 0:0.1:0.3), "r2", 5:-2:0), "r3", 1:0.7:9), "r4", -1:1/3:1);
		for [value, name] = w, expected.(name) = full(double(value)); end
		note = ["é\n# name: A"; "b"]; cells = {1, "a"; [1 2], {3}}; k = 2; handle = @(x) x + k; many(2).a = 1; letters = repmat("ab", [2 1 2]);
		s.note = note; s.cells = cells; s.inner = w; s.last = "abc";
		save -v6 expected.mat -struct expected
		save -text octave.txt note cells handle many letters s A
		save -v6 six.mat note cells many s A
		save -v7 seven.mat note cells many s A
		s.inner = rmfield(v, "fc"); % which Octave 7 cannot write to HDF5
		save -hdf5 octave.h5 note cells s A
		save -v4 four.mat -struct v A R S T z x
		save -ascii -double R.asc R
		dlmwrite("A.csv", A, "precision", 17)`)
	assert.Contains(t, out, "1111\n")
	expected, err := whole.Open(Ref{Path: filepath.Join(dir, "expected.mat")})
	require.NoError(t, err)
	defer expected.Close()
	require.Len(t, expected.Variables, 27)
	for _, v := range expected.Variables {
		want, err := expected.Load(v)
		require.NoError(t, err)
		check := func(file, name string) { checkEveryWay(t, Ref{filepath.Join(dir, file), name}, want) }
		for _, file := range []string{"octave.txt", "six.mat", "seven.mat"} {
			check(file, "s.inner."+v.Name)
		}
		if v.Name[0] != 'r' && v.Name != "fc" && product(v.Shape) != 1 {
			check("octave.h5", "s.inner."+v.Name)
		}
		if slices.Contains(strings.Fields("A R S T z x"), v.Name) {
			check("four.mat", v.Name)
		}
		switch v.Name {
		case "A":
			check("octave.txt", "A")
			check("A.csv", "")
		case "R":
			check("R.asc", "")
		}
	}
}
