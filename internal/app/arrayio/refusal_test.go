package arrayio

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"compress/zlib"
	"encoding/binary"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
)

func packed(t *testing.T, parts ...[]byte) []byte {
	var b bytes.Buffer
	w, err := zlib.NewWriterLevel(&b, flate.BestSpeed)
	require.NoError(t, err)
	_, err = w.Write(slices.Concat(parts...))
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return b.Bytes()
}

// packedMAT makes a v7 file of one variable.
func packedMAT(t *testing.T, parts ...[]byte) []byte {
	stream := packed(t, parts...)
	return append(appendWords(encode(t, "a.mat", sampleX)[:matHeaderSize], miCompressed, len(stream)), stream...)
}

// inStruct makes a variable the field x of a struct named x.
func inStruct(field []byte) []byte {
	head := appendWords(nil, miUint32, 8, mxStruct, 0, miInt32, 8, 1, 1, 1<<16|miInt8, 'x', 4<<16|miInt32, 2, 2<<16|miInt8, 'x')
	return slices.Concat(appendWords(nil, miMatrix, len(head)+len(field)), head, field)
}

func outgrowingNPZ(t *testing.T, surplus []byte) []byte {
	var b bytes.Buffer
	archive, npy := zip.NewWriter(&b), encode(t, "a.npy", sampleX)
	stream := packed(t, npy, surplus)[2:]
	w, err := archive.CreateRaw(&zip.FileHeader{Name: "x.npy", Method: zip.Deflate, CompressedSize64: uint64(len(stream)), UncompressedSize64: uint64(len(npy))})
	require.NoError(t, err)
	_, err = w.Write(stream)
	require.NoError(t, err)
	require.NoError(t, archive.Close())
	return b.Bytes()
}

// changed replaces the first occurrence of some bytes in a sample.
func changed(t *testing.T, file string, old, replacement []byte) []byte {
	b := sampleBytes(t, file)
	require.True(t, bytes.Contains(b, old), file)
	return bytes.Replace(b, old, replacement, 1)
}

func sizes(values ...uint64) (b []byte) {
	for _, v := range values {
		b = binary.LittleEndian.AppendUint64(b, v)
	}
	return b
}

func TestBadFilesAreRefusedInLittleMemory(t *testing.T) {
	variable, surplus := encode(t, "a.mat", sampleX)[matHeaderSize:], make([]byte, 16<<20)
	deep := variable
	for range maxDepth + 1 {
		deep = inStruct(deep)
	}
	const mtx, octave = "%%MatrixMarket matrix ", "# name: x\n# type: "
	for _, c := range []struct {
		name, want string
		file       []byte
	}{
		{"", "more than its declared size", packedMAT(t, variable, surplus)},
		{"", "more than its declared size", outgrowingNPZ(t, surplus)},
		{"z", "more than its declared size", changed(t, "plain.h5", appendWords(nil, 1, 2, 16), appendWords(nil, 1, 1, 16))},
		{"", "nest more than 64 deep", packedMAT(t, deep)},
		{"", "nest more than 64 deep", []byte(strings.Repeat(octave+"cell\n# rows: 1\n# columns: 1\n", 1000))},
		{"", "cyclic", sampleBytes(t, "cyclic.h5")},
		{"z", "GB of memory", changed(t, "plain.h5", sizes(2, 3, 2, 3), sizes(1<<24, 1<<24, 1<<24, 1<<24))},
		{"", "GB of memory", []byte(mtx + "coordinate real general\n90000000 90000000 1\n1 1 1\n")},
		{"", "GB of memory", []byte(octave + "diagonal matrix\n# rows: 1\n# columns: 9000000000000000\n1\n")},
		{"", "GB of memory", []byte(octave + "range\n1 1e15 1\n")},
		{"", "cut off", []byte(mtx + "array real general\n20000 20000\n1\n")},
		{"", "cut off", []byte(octave + "matrix\n# rows: 1\n# columns: 400000000\n 1\n")},
		{"", "cut off", append(appendWords(nil, 0, 20000, 20000, 0, 2), "x\x00"...)},
		{"run/real", "damaged", changed(t, "cyclic.h5", sizes(2, 3, 2, 3), sizes(20000, 20000, 20000, 20000))},
		{"", "has 1 cells", []byte(strings.Repeat("1,", 10000) + strings.Repeat("1\n", 10000))},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := decodeBytes(c.file, c.name, false)
		runtime.ReadMemStats(&after)
		assert.ErrorContains(t, err, c.want, "%.60q", c.file)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(15<<20), "%.60q", c.file)
	}
}

func TestAHugeSparseMatrixStaysSmall(t *testing.T) {
	got, err := decodeWith([]byte("%%MatrixMarket matrix coordinate real general\n2 9000000000 3\n2 9000000000 1\n2 5 2\n2 5 3\n"), "", Options{Sparse: true})
	require.NoError(t, err)
	assert.Equal(t, Array{Shape: []int{2, 9000000000}, Words: []float64{5, 1}, Sparse: &Sparse{[]int{0, 0, 2}, []int{4, 8999999999}}}, got)
}

func TestFletcherChecksumCatchesDamage(t *testing.T) {
	b := sampleBytes(t, "plain.h5")
	at := bytes.Index(b, []byte("\x78\x5e")) // the first chunk's deflate stream
	require.Positive(t, at)
	b[at+4] ^= 1
	_, err := decodeBytes(b, "z", false)
	assert.ErrorContains(t, err, "Fletcher")
}

type countingReader struct {
	io.ReaderAt
	bytes int
}

func (c *countingReader) ReadAt(b []byte, offset int64) (int, error) {
	n, err := c.ReaderAt.ReadAt(b, offset)
	c.bytes += n
	return n, err
}

func TestAFieldOfAStructIsUnpackedOnce(t *testing.T) {
	x := Named{"x", FromReal(make([]float64, 100_000), 100_000, 1)}
	for i := range x.Words {
		x.Words[i] = 1 / float64(i+1)
	}
	b := packedMAT(t, inStruct(inStruct(encode(t, "a.mat", x)[matHeaderSize:])))
	r := &countingReader{ReaderAt: bytes.NewReader(b)}
	_, variables, err := list(io.NewSectionReader(r, 0, int64(len(b))), "x.x.x", text.Options{})
	require.NoError(t, err)
	got, err := variables[len(variables)-1].load(Options{})
	require.NoError(t, err)
	assert.True(t, same(x.Array, got))
	assert.Less(t, r.bytes, len(b)*11/10)
}

func TestQuadruplePrecisionIsNotTakenForX86s(t *testing.T) {
	for _, high := range []uint64{0x3fff << 48, 0xc000921fb54442d1} { // 1 and about −π
		var b bytes.Buffer
		require.NoError(t, writeNPYHeader(&b, "<f16", 1))
		_, err := decodeBytes(append(b.Bytes(), sizes(high<<60, high)...), "", false)
		assert.ErrorContains(t, err, "long doubles")
	}
}
