package arrayio

import (
	"bytes"
	"flag"
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func encode(t require.TestingT, path string, main Named, extras ...Named) []byte {
	var b bytes.Buffer
	require.NoError(t, Write(&b, path, main, extras...))
	return b.Bytes()
}

func checkRoundTrip(t require.TestingT, a Array) {
	for _, path := range []string{"a.npy", "a.NPZ", "a.mat"} {
		b := encode(t, path, Named{"long_name_1", a})
		for transpose, want := range map[bool]Array{false: a, true: transposed(a)} {
			got, err := decodeBytes(b, "", transpose)
			require.NoError(t, err)
			require.True(t, assert.ObjectsAreEqual(want, got), "%s, transpose %t", path, transpose)
		}
	}
}

func TestRoundTrips(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		a := Array{Shape: rapid.SliceOfN(rapid.IntRange(1, 9), 2, 2).Draw(t, "shape"), Complex: rapid.Bool().Draw(t, "complex")}
		n := int(product(a.Shape)) * a.parts()
		a.Words = rapid.SliceOfN(rapid.Float64(), n, n).Draw(t, "words")
		checkRoundTrip(t, a)
	})
}

func TestRoundTripAcrossPanels(t *testing.T) {
	a := Array{Shape: []int{1031, 1019}, Complex: true, Words: make([]float64, 2*1031*1019)}
	require.Greater(t, len(a.Words), 2*panelWords)
	for i := range a.Words {
		a.Words[i] = float64(i)
	}
	checkRoundTrip(t, a)
}

var (
	sampleX        = Named{"x", FromComplex([]complex128{0.1 - 2i, 1e-300, 0}, 3)}
	sampleVariance = Named{"variance", FromReal([]float64{1, 0.25, 3e20}, 3)}
)

func TestCSV(t *testing.T) {
	assert.Equal(t, "re,im,variance\n0.1,-2,1\n1e-300,0,0.25\n0,0,3e+20\n", string(encode(t, "x.csv", sampleX, sampleVariance)))
	assert.ErrorContains(t, Write(io.Discard, "x.csv", Named{"A", sampleReal}), "only vectors")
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
		assert.ErrorContains(t, Write(&b, "x.npz", sampleX, Named{"v", FromReal([]float64{0, bad}, 2)}), "at index 1")
		assert.Zero(t, b.Len())
	}
}
