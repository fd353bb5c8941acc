package arrayio

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The matrices of testdata/write_samples.py.
var (
	sampleReal     = FromReal([]float64{1, -2, 0, 4, 0, 6}, 2, 3)
	sampleComplex  = FromComplex([]complex128{1 + 0.5i, -2, 0, 4 - 1i, 0, 6 + 8i}, 2, 3)
	sampleFiles    = []string{"fortran.npy", "stored.npz", "compressed.npz", "v6.mat", "v7.mat"}
	sampleVariable = map[string]string{".npz": "z", ".mat": "run.inner.z"}
)

func transposed(a Array) Array {
	rows, cols := a.dims()
	t := Array{Shape: []int{cols, rows}, Complex: a.Complex}
	for col := range cols {
		for row := range rows {
			t.Words = append(t.Words, a.Words[(row*cols+col)*a.parts():][:a.parts()]...)
		}
	}
	return t
}

func decodeBytes(b []byte, name string, transpose bool) (Array, error) {
	return decode(io.NewSectionReader(bytes.NewReader(b), 0, int64(len(b))), name, transpose)
}

func sampleBytes(t testing.TB, file string) []byte {
	b, err := os.ReadFile("testdata/" + file)
	require.NoError(t, err)
	return b
}

func TestSamplesFromNumPyAndSciPy(t *testing.T) {
	inNPZ := "z z_single_big z_padded real_float16 real_float32 real_float64 real_int8 real_int16 real_int32 real_int64"
	inMAT := "z z_single z_sparse real_int16 run.inner.z run.real"
	for file, names := range map[string]string{"fortran.npy": "", "stored.npz": inNPZ, "compressed.npz": inNPZ, "v6.mat": inMAT, "v7.mat": inMAT} {
		for name := range strings.SplitSeq(names, " ") {
			want := sampleComplex
			if strings.Contains(name, "real") {
				want = sampleReal
			}
			for transpose, want := range map[bool]Array{false: want, true: transposed(want)} {
				got, err := Read(Ref{"testdata/" + file, name}, transpose)
				require.NoError(t, err)
				assert.Equal(t, want, got, "%s:%s", file, name)
			}
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for ref, want := range map[string]string{
		"v7.mat:Z":         `no variable is named "Z"; the file holds z (2×3), z_single (2×3)`,
		"v7.mat":           "say which variable",
		"v7.mat:note":      "it is text",
		"v7.mat:cells":     "it is a cell array",
		"v7.mat:run":       "run.inner.z (2×3)",
		"v6.mat:run.x":     "run.real (2×3)",
		"stored.npz:y":     "the file holds z, z_single_big",
		"stored.npz:cube":  "2×2×2",
		"stored.npz:empty": "empty",
		"stored.npz:text":  `"<U1"`,
		"sparse.npz:data":  "scipy.sparse",
		"pickled.npy":      "pickled",
		"fortran.npy:A":    `leave out ":A"`,
		"export.py":        "not a NumPy",
		"absent.mat:A":     "absent.mat: ",
		"":                 "folder",
	} {
		_, err := Read(ParseRef("testdata/"+ref), false)
		assert.ErrorContains(t, err, want, ref)
	}
}

func TestParseRefPrefersAnExistingPath(t *testing.T) {
	assert.Equal(t, Ref{"absent.mat", "s.y"}, ParseRef("absent.mat:s.y"))
	assert.Equal(t, Ref{"12:30/absent.npy", ""}, ParseRef("12:30/absent.npy"))
	if runtime.GOOS != "windows" {
		path := filepath.Join(t.TempDir(), "run 12:30.npz")
		require.NoError(t, os.WriteFile(path, nil, 0o600))
		assert.Equal(t, Ref{path, ""}, ParseRef(path))
		assert.Equal(t, Ref{path, "a:b"}, ParseRef(path+":a:b"))
	}
}

func TestCutOffFilesAreNeverMisread(t *testing.T) {
	for _, file := range sampleFiles {
		whole := sampleBytes(t, file)
		for n := range whole {
			_, err := decodeBytes(whole[:n], sampleVariable[filepath.Ext(file)], false)
			require.Error(t, err, "%s cut to %d bytes", file, n)
		}
	}
}

func TestChecksumsCatchDamage(t *testing.T) {
	for _, file := range []string{"stored.npz", "compressed.npz", "v7.mat"} {
		b := sampleBytes(t, file)
		refused := 0
		for i := range b {
			b[i] ^= 0x10
			if got, err := decodeBytes(b, sampleVariable[filepath.Ext(file)], false); err == nil {
				require.Equal(t, sampleComplex, got, "%s with byte %d changed", file, i)
			} else {
				refused++
			}
			b[i] ^= 0x10
		}
		assert.Greater(t, refused, 100, file)
	}
}

func TestFalseSizesAreRefusedBeforeAllocating(t *testing.T) {
	var huge, wrapping bytes.Buffer
	require.NoError(t, writeNPY(&huge, FromReal([]float64{1}, 40000, 40000)))
	require.NoError(t, writeNPY(&wrapping, FromReal(nil, 1<<30, 1<<30, 16)))
	mat := sampleBytes(t, "v6.mat")
	binary.LittleEndian.PutUint64(mat[160:], 40000<<32|40000) // the shape of z

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for name, files := range map[string][][]byte{"": {huge.Bytes(), wrapping.Bytes()}, "z": {mat}} {
		for _, b := range files {
			_, err := decodeBytes(b, name, false)
			assert.ErrorContains(t, err, "damaged")
		}
	}
	_, err := allocate([]int{1 << 30, 1 << 30}, true, false)
	assert.ErrorContains(t, err, "GB of memory")
	runtime.ReadMemStats(&after)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20))
}

func TestAppendedArraysAreNotDropped(t *testing.T) {
	_, err := decodeBytes(bytes.Repeat(sampleBytes(t, "fortran.npy"), 2), "", false)
	assert.ErrorContains(t, err, "several arrays")
}

func TestTheLaterOfTwoNamesakesWins(t *testing.T) {
	for _, path := range []string{"a.npz", "a.mat"} {
		got, err := decodeBytes(encode(t, path, Named{"A", sampleReal}, Named{"A", sampleComplex}), "A", false)
		require.NoError(t, err)
		assert.Equal(t, sampleComplex, got)
	}
}

func TestHalfFloatSpecialValues(t *testing.T) {
	assert.Equal(t, []float64{0x1p-24, 65504, math.Inf(-1)}, []float64{halfFloat(1), halfFloat(0x7bff), halfFloat(0xfc00)})
	assert.True(t, math.IsNaN(halfFloat(0x7e00)))
}

func FuzzDecode(f *testing.F) {
	for _, file := range sampleFiles {
		f.Add(sampleBytes(f, file), sampleVariable[filepath.Ext(file)], false)
	}
	f.Add(sampleBytes(f, "v6.mat"), "z_sparse", true)
	f.Fuzz(func(t *testing.T, b []byte, name string, transpose bool) {
		if a, err := decodeBytes(b, name, transpose); err == nil {
			require.Len(t, a.Words, int(product(a.Shape))*a.parts())
		}
	})
}
