package arrayio

import (
	"bytes"
	"encoding/binary"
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
	sampleReal    = FromReal([]float64{1, -2, 0, 4, 0, 6}, 2, 3)
	sampleComplex = FromComplex([]complex128{1 + 0.5i, -2, 0, 4 - 1i, 0, 6 + 8i}, 2, 3)
	sampleSparse  = Array{Shape: []int{2, 3}, Complex: true, Words: []float64{1, 0.5, -2, 0, 4, -1, 6, 8}, Sparse: &Sparse{[]int{0, 2, 4}, []int{0, 1, 0, 2}}}

	// sampleFiles gives a variable in each that holds sampleComplex.
	sampleFiles = map[string]string{
		"fortran.npy": "", "stored.npz": "z", "compressed.npz": "z", "sparse.npz": "", "v4.mat": "z", "v6.mat": "run.inner.z",
		"v7.mat": "run.inner.z", "v73.mat": "z", "plain.h5": "z", "latest.h5": "z", "octave.txt": "z",
	}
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

func decodeWith(b []byte, name string, o Options) (Array, error) {
	_, variables, err := list(section(b), name, o.Text)
	if err != nil {
		return Array{}, err
	}
	v, err := o.choose(variables, name)
	if err != nil {
		return Array{}, err
	}
	return v.load(o)
}

func decodeBytes(b []byte, name string, transpose bool) (Array, error) {
	return decodeWith(b, name, Options{Transpose: transpose})
}

func sampleBytes(t testing.TB, file string) []byte {
	b, err := os.ReadFile("testdata/" + file)
	require.NoError(t, err)
	return b
}

func TestSamplesFromOtherPrograms(t *testing.T) {
	inNPZ := "z z_single_big z_padded real_float16 real_float32 real_float64 real_int8 real_int16 real_int32 real_int64"
	inMAT := "z z_single z_sparse real_int16 run.inner.z run.real"
	for file, names := range map[string]string{
		"fortran.npy": "", "stored.npz": inNPZ, "compressed.npz": inNPZ, "sparse.npz": "", "v6.mat": inMAT, "v7.mat": inMAT,
		"v4.mat": "z z_sparse real", "v73.mat": "z z_sparse run.real", "octave.txt": "z z_sparse run.real",
		"plain.h5": "z run/real /run/real run.real", "cyclic.h5": "run/real", "latest.h5": "z g real",
	} {
		for name := range strings.SplitSeq(names, " ") {
			want := sampleComplex
			if strings.Contains(name, "real") {
				want = sampleReal
			}
			for transpose, want := range map[bool]Array{false: want, true: transposed(want)} {
				got, err := Read(Ref{"testdata/" + file, name}, transpose)
				require.NoError(t, err)
				got.Axes = nil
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
		"stored.npz:y":     "the file holds z (2×3), z_single_big",
		"stored.npz:cube":  "2×2×2",
		"stored.npz:empty": "empty",
		"stored.npz:text":  `"<U1"`,
		"sparse.npz:data":  `leave out ":data"`,
		"v73.mat:note":     "it is text",
		"v73.mat:run.y":    "run.real (2×3)",
		"v4.mat:note":      "it is text",
		"octave.txt:cells": "it is a cell array",
		"plain.h5:run":     "it is a group",
		"cyclic.h5":        "cyclic",
		"pickled.npy":      "pickled",
		"fortran.npy:A":    `leave out ":A"`,
		"export.py":        "no line is a row of numbers",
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
	for file, name := range sampleFiles {
		all := bytes.TrimRight(sampleBytes(t, file), "\n")
		for n := len(all) - 1; n >= 0; n -= 1 + len(all)/1000 {
			_, err := decodeBytes(all[:n], name, false)
			require.Error(t, err, "%s cut to %d bytes", file, n)
		}
	}
}

func TestChecksumsCatchDamage(t *testing.T) {
	for _, file := range []string{"stored.npz", "compressed.npz", "v7.mat"} {
		b := sampleBytes(t, file)
		refused := 0
		for i := 0; i < len(b); i += 1 + len(b)/1000 {
			b[i] ^= 0x10
			if got, err := decodeBytes(b, sampleFiles[file], false); err == nil {
				require.Equal(t, sampleComplex, got, "%s with byte %d changed", file, i)
			} else {
				refused++
			}
			b[i] ^= 0x10
		}
		assert.Greater(t, refused, 40, file)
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
	_, err := Options{}.allocate([]int{1 << 30, 1 << 30}, true)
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
