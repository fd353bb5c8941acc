package arrayio

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// counting holds 0, 1, 2, … in row-major order.
func counting(shape ...int) Array {
	a := FromReal(make([]float64, int(product(shape))), shape...)
	for i := range a.Words {
		a.Words[i] = float64(i)
	}
	return a
}

func TestPartsInEveryFormat(t *testing.T) {
	for file, name := range sampleFiles {
		for subscripts, want := range map[string]Array{
			"(:,2:end)":        FromComplex([]complex128{-2, 0, 0, 6 + 8i}, 2, 2),
			"(end:-1:1,1:2:3)": FromComplex([]complex128{4 - 1i, 6 + 8i, 1 + 0.5i, 0}, 2, 2),
			"(2,:)":            FromComplex([]complex128{4 - 1i, 0, 6 + 8i}, 1, 3),
			"(2:3)":            FromComplex([]complex128{4 - 1i, -2}, 2),
			"[::-1,:2]":        FromComplex([]complex128{4 - 1i, 0, 1 + 0.5i, -2}, 2, 2),
			"[-1][::2]":        FromComplex([]complex128{4 - 1i, 6 + 8i}, 2),
		} {
			checkEveryWay(t, ParseRef("testdata/"+file+":"+name+subscripts), want)
		}
	}
}

func TestPartsAreThoseOfNumPy(t *testing.T) {
	dir := t.TempDir()
	path := copyTo(t, filepath.Join(dir, "T.npy"), counting(3, 4, 5))
	parts := strings.Fields("[:,:,0] [1] [-1,-2] [...,-1] [1,...,::2] [::-1,2] [0,3:0:-2,-99:99] [2,-3:,99:-99:-3] [:-1,1:,4,] [0,0,0] [1][:,2] [:,-1::-3,1]")
	testenv.PythonWith(t, "numpy", append([]string{"-c", `import sys, numpy
T = numpy.load(sys.argv[1])
for k, part in enumerate(sys.argv[2:]): numpy.save(sys.argv[1] + str(k), eval("T" + part))`, path}, parts...)...)
	for k, part := range parts {
		want, err := Read(Ref{Path: fmt.Sprint(path, k, ".npy")}, false)
		require.NoError(t, err)
		checkEveryWay(t, ParseRef(path+part), want)
	}
}

func TestPartsAreThoseOfOctave(t *testing.T) {
	dir := t.TempDir()
	parts := strings.Fields(`T(:,:,1) T(:,end,:) T(:,:) T(2,7:2:end) T(:) T(end/2+1:end,end-1:-2:1,2) T(2,3,4,1) S(2:3,end:-2:1) S(:,2) S(:)
		c{2} c{1,2} c{2,1}(:,2) c{end}{2}.y c{1,3}(2).y s(2).y s(2,1).y s(end).z{1} s(1,2).y(2,:) one(1).y one.c{2} one(1).c{2}(1,:)`)
	script := `randn("seed", 1); r = @() randn(2, 3); T = randn(4, 3, 5) + 1i; S = sparse(T(:, :) .* (real(T(:, :)) > 0));
		s = struct("z", {{r()}, 1; "text", {r()}}, "y", {r(), r(); r(), r()}); one.y = r(); one.c = {"a", r()};
		c = {"text", r(), s; r(), [], {1, one}};
		save -v6 six.mat T S c s one; save -v7 seven.mat T S c s one; save -text text.txt T S c s one; save -hdf5 octave.h5 T S c s one`
	for k, part := range parts {
		script += fmt.Sprintf("\nx = full(%s); save -v6 %d.mat x", part, k)
	}
	testenv.Octave(t, dir, script)
	for k, part := range parts {
		want, err := Read(Ref{Path: filepath.Join(dir, fmt.Sprint(k, ".mat"))}, false)
		require.NoError(t, err)
		if strings.HasSuffix(part, "(:)") {
			want.Shape = want.Shape[:1]
		}
		for _, file := range []string{"six.mat", "seven.mat", "text.txt", "octave.h5"} {
			checkEveryWay(t, ParseRef(filepath.Join(dir, file)+":"+part), want)
		}
	}
}

func TestCellsAndStructArraysOfV73(t *testing.T) {
	for _, name := range []string{"c{2}", "c{2,1}", "c{1,2}{end}", "c[1,0]", "s(2).y", "s[1].y", "s(3).a{2}"} {
		checkEveryWay(t, Ref{"testdata/cells73.mat", name}, sampleReal)
	}
}

func TestCellsAndStructArraysFromMATLAB(t *testing.T) {
	for _, version := range []string{"v6", "v7", "v7.3"} {
		for name, want := range map[string]float64{"_cell.mat:cell{1}": 1, "_cell.mat:cell{2}": 2.01, "_struct.mat:s2(2).a": 2} {
			checkEveryWay(t, ParseRef(filepath.Join(testenv.Data(t, "formats/mat"), version+name)), FromReal([]float64{want}, 1, 1))
		}
	}
}

func TestBadPartsAreNamed(t *testing.T) {
	for ref, want := range map[string]string{
		"v7.mat:z(0,:)":       "0 is outside 1 to 2; ( ) and { } count from 1",
		"v7.mat:z(:,2:4)":     "2:4 is outside 1 to 3",
		"v7.mat:z(:,:,2)":     "2 is outside 1 to 1",
		"v7.mat:z(2:1,:)":     "selects nothing",
		"v7.mat:z(1:0:2)":     "selects nothing",
		"v7.mat:z(:,end/2)":   "not a whole number",
		"v7.mat:z(k,:)":       `"k" is not a subscript`,
		"v7.mat:z([1 2],:)":   `"[1 2]" is not a subscript`,
		"v7.mat:z(:,1":        "cannot follow z",
		"v7.mat:z(1).y":       "cannot follow z(1)",
		"v7.mat:z{1}":         "not a cell array",
		"v7.mat:Z(1)":         `no variable is named "Z(1)"`,
		"fortran.npy:A(:,1)":  `leave out ":A"`,
		"v7.mat:note(1)":      "it is text",
		"v7.mat:run(2).real":  "outside 1 to 1",
		"v7.mat:(1)":          "say which variable",
		"stored.npz:z[2]":     "2 is outside 0 to 1; [ ] counts from 0",
		"stored.npz:z[::0]":   "not a subscript",
		"stored.npz:z[0,0,0]": "more subscripts than dimensions",
		"stored.npz:cube":     "name a part",
		"cells73.mat:c":       "name one cell, as c{1}",
		"cells73.mat:c(1)":    "name one cell, as c{1}",
		"cells73.mat:c{:}":    "selects 4 elements",
		"cells73.mat:s.y":     "s (a struct array)",
		"cells73.mat:s(2)":    "s(2).y (2×3)",
		"cells73.mat:s(2).x":  "s(2).y (2×3)",
	} {
		_, err := Read(ParseRef("testdata/"+ref), false)
		assert.ErrorContains(t, err, want, ref)
	}
}

func TestParseRefWithSubscripts(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("a (1).npy", nil, 0o600))
	require.NoError(t, os.WriteFile("b", nil, 0o600))
	for s, want := range map[string]Ref{
		"absent.mat:T(:,:,1)": {"absent.mat", "T(:,:,1)"}, "a (1).npy[:,0]": {"a (1).npy", "[:,0]"}, "a (1).npy:[:,0]": {"a (1).npy", "[:,0]"},
		"b(2).npy": {"b(2).npy", ""}, "-": {"-", ""}, "-:g/T[:2]": {"-", "g/T[:2]"},
	} {
		assert.Equal(t, want, ParseRef(s))
	}
}

func TestTwoColumnsInEveryFormat(t *testing.T) {
	dir, reIm := t.TempDir(), Options{Text: text.Options{TwoColumns: text.ReIm}}
	want := FromComplex([]complex128{1i, 2 + 3i, 4 + 5i}, 3)
	read := func(o Options, ref string) Array {
		a, err := o.Read(ParseRef(filepath.Join(dir, ref)))
		require.NoError(t, err)
		return a
	}
	for _, file := range []string{"y.npy", "y.npz", "y.mat", "y.mtx"} {
		copyTo(t, filepath.Join(dir, file), counting(3, 2))
		assert.Equal(t, want, read(reIm, file), file)
		assert.Equal(t, counting(3, 2), read(Options{}, file), file)
		assert.Equal(t, counting(3, 2), read(Options{Matrix: true, Text: reIm.Text}, file), file)
		for _, part := range []string{"(1:2)", "(1:2,:)", "[:2]"} {
			assert.Equal(t, want.Words[:4], read(reIm, file+part).Words, file+part)
		}
	}
	copyTo(t, filepath.Join(dir, "A.npy"), counting(2, 3, 2))
	matrix := FromComplex([]complex128{1i, 2 + 3i, 4 + 5i, 6 + 7i, 8 + 9i, 10 + 11i}, 2, 3)
	assert.Equal(t, matrix, read(Options{Matrix: true, Text: reIm.Text}, "A.npy"))
	assert.Equal(t, transposed(matrix), read(Options{Transpose: true, Text: reIm.Text}, "A.npy"))

	result, err := decodeWith(encode(t, "x.npz", Named{"x", counting(3, 2)}, Named{"variance", counting(3, 2)}), "", reIm)
	require.NoError(t, err)
	assert.Equal(t, counting(3, 2), result, "a result's columns are problems")
}

func TestTwoColumnsOfAPartOfATable(t *testing.T) {
	const pair, triple = "0.5,1\n2,3\n", "9.5,0.5,1\n8.5,2,3\n"
	for _, c := range [][2]string{{pair, "(1:2)"}, {pair, "[:2]"}, {triple, "(:,2:3)"}} {
		_, err := decodeWith([]byte(c[0]), c[1], Options{})
		assert.ErrorContains(t, err, "--two-columns", c)
		got, err := decodeWith([]byte(c[0]), c[1], Options{Text: text.Options{TwoColumns: text.ReIm}})
		require.NoError(t, err)
		assert.Equal(t, []complex128{0.5 + 1i, 2 + 3i}, got.Entries(), c)
	}
	polar, err := decodeWith([]byte("abs,phase\n"+pair), "[:2]", Options{Text: text.Options{TwoColumns: text.ReIm}})
	require.NoError(t, err)
	assert.False(t, polar.Complex)
	got, err := decodeWith([]byte(pair), "[:,1]", Options{})
	require.NoError(t, err)
	assert.Equal(t, FromReal([]float64{1, 3}, 2), got)
}

func TestHDF5LinksFiltersAndComplexTypes(t *testing.T) {
	for _, file := range []string{"testdata/links.h5", "testdata/links_latest.h5"} {
		for _, name := range []string{"", "absolute", "run/relative", "chain", "group/z", "run/top/run/top/chain(:,:)"} {
			checkEveryWay(t, Ref{file, name}, sampleComplex)
		}
		for name, want := range map[string]string{"dangling": `"/run/z/y", which does not exist`, "ping": "in a cycle", "outside": "another file"} {
			_, err := Read(Ref{file, name}, false)
			assert.ErrorContains(t, err, want)
		}
	}
	for _, name := range []string{"iq", "qi", "native", "native_big"} {
		checkEveryWay(t, Ref{"testdata/types.h5", name}, sampleComplex)
	}
	tiled := slices.Concat(slices.Repeat(sampleComplex.Entries()[:3], 200), slices.Repeat(sampleComplex.Entries()[3:], 200))
	checkEveryWay(t, Ref{"testdata/types.h5", "lzf"}, FromComplex(tiled, 2, 600))
}
