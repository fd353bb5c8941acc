package arrayio

import (
	"bytes"
	"flag"
	"io"
	"math"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

func encode(t require.TestingT, path string, main Named, extras ...Named) []byte {
	var b bytes.Buffer
	require.NoError(t, writeResult(&b, path, main, extras...))
	return b.Bytes()
}

// copied returns the content of each file that Copy makes.
func copied(t require.TestingT, path string, a Array) (contents [][]byte) {
	for _, file := range Copy(path, Named{"long_name_1", a}, false) {
		var b bytes.Buffer
		require.NoError(t, file.Write(&b))
		contents = append(contents, b.Bytes())
	}
	return contents
}

func checkRoundTrip(t require.TestingT, a Array, paths ...string) {
	dense, err := a.Dense()
	require.NoError(t, err)
	for _, path := range paths {
		b := copied(t, path, a)[0]
		for transpose, want := range map[bool]Array{false: dense, true: transposed(dense)} {
			got, err := decodeBytes(b, "", transpose)
			require.NoError(t, err, "%.200q", b)
			if len(got.Shape) == 1 && want.IsVector() {
				got.Shape = want.Shape
			}
			require.True(t, same(want, got), "%s, transpose %t", path, transpose)
		}
	}
}

var allButBART = []string{"a.npy", "a.NPZ", "a.mat", "a.mtx", "a.csv"}

func drawArray(t *rapid.T, word *rapid.Generator[float64]) Array {
	a := Array{Shape: rapid.SliceOfN(rapid.IntRange(1, 6), 2, 2).Draw(t, "shape"), Complex: rapid.Bool().Draw(t, "complex")}
	n := int(product(a.Shape)) * a.parts()
	a.Words = rapid.SliceOfN(word, n, n).Draw(t, "words")
	return a
}

func TestRoundTrips(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	small := rapid.SampledFrom([]float64{0, 0, 0, 1, 2, 234})
	rapid.Check(t, func(t *rapid.T) {
		checkRoundTrip(t, drawArray(t, rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.NaN(), math.Inf(1), math.Inf(-1)}))), allButBART...)

		a := drawArray(t, small)
		checkRoundTrip(t, a, "a.csv")
		sparse, err := Options{Sparse: true}.assemble(a.Shape, func(visit func(row, col, k int)) {
			for k := range a.Shape[0] * a.Shape[1] {
				visit(k/a.Shape[1], k%a.Shape[1], k)
			}
		}, a)
		require.NoError(t, err)
		checkRoundTrip(t, sparse, allButBART...)
		for _, path := range []string{"a.npz", "a.mat", "a.mtx"} {
			got, err := decodeWith(copied(t, path, sparse)[0], "", Options{Sparse: true})
			require.NoError(t, err)
			require.Equal(t, sparse, got, path)
		}
	})
}

func TestRoundTripsThatLookLikeLabels(t *testing.T) {
	for _, a := range []Array{
		FromReal([]float64{0, 1, 2, 1, 5, 5, 2, 5, 5}, 3, 3), FromReal([]float64{1, 5, 5, 2, 5, 5, 3, 5, 5}, 3, 3),
		FromReal([]float64{0, 1, 1, 234, 2, 567}, 3, 2), FromReal([]float64{0, 0.5, 1.5}, 3, 1), FromReal([]float64{1, 234}, 1, 2),
	} {
		checkRoundTrip(t, a, "a.csv")
	}
}

func TestBARTRoundTrips(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		a := drawArray(t, rapid.Map(rapid.Float32(), func(x float32) float64 { return float64(x) }))
		files := copied(t, "a.cfl", a)
		variables, err := listBART(section(files[0]), section(files[1]))
		require.NoError(t, err)
		got, err := variables[0].load(Options{})
		require.NoError(t, err)
		require.Equal(t, a.Entries(), got.Entries())
		require.Equal(t, a.Shape[0], got.Shape[0])
	})
}

func TestSinglePrecisionRoundsOnlyWhereAllowed(t *testing.T) {
	tenth := Named{"x", FromReal([]float64{1, 0.1}, 2)}
	assert.ErrorIs(t, Copy("x.cfl", tenth, false)[0].Write(io.Discard), ErrRounded)
	assert.NoError(t, Copy("x.cfl", tenth, true)[0].Write(io.Discard))
	assert.NoError(t, Files("x.cfl", tenth)[0].Write(io.Discard))
	for _, x := range []float64{1e39, 1e-39} {
		assert.ErrorContains(t, writeResult(io.Discard, "x.cfl", Named{"x", FromReal([]float64{x}, 1)}), "outside the range")
	}
}

func TestResultsReadBack(t *testing.T) {
	variances := FromReal([]float64{1, 2, 3, 4, 5, 6}, 3, 2)
	counting := FromReal([]float64{0, 1, 2}, 3)
	for _, result := range [][2]Array{
		{FromComplex([]complex128{1i, 2, 0}, 3), counting}, {counting, FromReal([]float64{0.5, 0, 1}, 3)},
		{transposed(sampleComplex), variances}, {transposed(sampleReal), variances},
	} {
		for _, name := range []string{"r.npy", "r.npz", "r.mat", "r.csv", "r.mtx", "r.cfl"} {
			x, variance := Named{"x", result[0]}, Named{"variance", result[1]}
			path, apart := filepath.Join(t.TempDir(), name), filepath.Join(t.TempDir(), name)
			require.NoError(t, atomicfile.Write(append(Files(path, x, variance), Files(apart, variance)...)...))
			refs := map[Ref]Named{{Path: path}: x, {Path: apart}: variance}
			if name == "r.npz" || name == "r.mat" || name == "r.csv" {
				refs[Ref{path, "x"}], refs[Ref{path, "variance"}], refs[Ref{apart, "variance"}] = x, variance, variance
			}
			for ref, want := range refs {
				got, err := Read(ref, false)
				require.NoError(t, err)
				assert.Equal(t, want.Entries(), got.Entries(), ref)
				assert.Equal(t, 3, got.Shape[0], ref)
			}
		}
	}
}

func TestRoundTripAcrossPanels(t *testing.T) {
	a := Array{Shape: []int{733, 727}, Complex: true, Words: make([]float64, 2*733*727)}
	require.Greater(t, len(a.Words), 2*max(panelWords, pieceWords))
	for i := range a.Words {
		a.Words[i] = float64(i)
	}
	checkRoundTrip(t, a, "a.npy", "a.npz", "a.mat")
}

var (
	sampleX        = Named{"x", FromComplex([]complex128{0.1 - 2i, 1e-300, 0}, 3)}
	sampleVariance = Named{"variance", FromReal([]float64{1, 0.25, 3e20}, 3)}
)

func TestCSV(t *testing.T) {
	assert.Equal(t, "re,im,variance\n0.1,-2,1\n1e-300,0,0.25\n0,0,3e+20\n", string(encode(t, "x.csv", sampleX, sampleVariance)))
	assert.Equal(t, "re_1,im_1,re_2,im_2,variance_1,variance_2\n1,2,3,4,5,6\n",
		string(encode(t, "x.csv", Named{"x", FromComplex([]complex128{1 + 2i, 3 + 4i}, 1, 2)}, Named{"variance", FromReal([]float64{5, 6}, 1, 2)})))
	assert.ErrorContains(t, writeResult(io.Discard, "x.csv", sampleX, Named{"A", sampleReal}), "one number of rows")
}

// Every release must read testdata/format1.*, which are never regenerated.
func TestFormat1StillOpens(t *testing.T) {
	for _, file := range []string{"format1.npz", "format1.mat"} {
		assert.Contains(t, string(sampleBytes(t, file)), "cbamp format 1")
		assert.Contains(t, string(encode(t, file, sampleX)), formatVersion)
		for _, want := range []Named{sampleX, sampleVariance} {
			got, err := Read(Ref{"testdata/" + file, want.Name}, false)
			require.NoError(t, err)
			assert.Equal(t, want.Words, got.Words)
		}
	}
}

func TestNothingNonFiniteIsWritten(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		var b bytes.Buffer
		assert.ErrorContains(t, writeResult(&b, "x.npz", sampleX, Named{"v", FromReal([]float64{0, bad}, 2)}), "at index 1")
		assert.Zero(t, b.Len())
	}
}
