package arrayio

import (
	"bytes"
	"compress/gzip"
	"crypto/sha512"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

func gzipped(t *testing.T, b []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(b)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return packed.Bytes()
}

func inFolderWith(t *testing.T, files map[string][]byte) {
	t.Chdir(t.TempDir())
	for name, b := range files {
		require.NoError(t, os.WriteFile(name, b, 0o600))
	}
}

// spoolEarly lets small samples reach the temporary file.
func spoolEarly(t *testing.T) {
	before := spoolMemory
	spoolMemory = 1024
	t.Cleanup(func() { spoolMemory = before })
}

func pipeToStdin(t *testing.T, b []byte) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	go func() {
		_, _ = w.Write(b)
		_ = w.Close()
	}()
	before := os.Stdin
	os.Stdin, pipes.read = r, nil
	t.Cleanup(func() {
		os.Stdin = before
		_ = r.Close()
	})
}

func TestEveryFormatGzippedAndPiped(t *testing.T) {
	spoolEarly(t)
	for file, name := range sampleFiles {
		t.Run(file, func(t *testing.T) {
			b := sampleBytes(t, file)
			inFolderWith(t, map[string][]byte{"a.gz": gzipped(t, b)})
			checkEveryWay(t, Ref{"a.gz", name}, sampleComplex)
			for _, b := range [][]byte{b, gzipped(t, b)} {
				pipeToStdin(t, b)
				checkEveryWay(t, Ref{"-", name}, sampleComplex) // which names the pipe several times
			}
		})
	}
}

func TestGzipFaults(t *testing.T) {
	table := gzipped(t, []byte(plainTable))
	changed := bytes.Clone(table)
	changed[len(changed)-6] ^= 1
	inFolderWith(t, map[string][]byte{"cut off": table[:len(table)-4], "checksum": changed, "twice": gzipped(t, table)})
	for _, want := range []string{"cut off", "checksum", "twice"} {
		_, err := Read(Ref{Path: want}, false)
		require.Error(t, err)
		assert.Contains(t, strings.TrimPrefix(err.Error(), want), want)
	}
}

type endless string

func (e endless) Read(b []byte) (int, error) {
	return copy(b, strings.Repeat(string(e), len(b))), nil
}

func TestEndlessStreamsAreRefused(t *testing.T) {
	spoolEarly(t)
	defer buffer.Restrict(1 << 16)()
	var huge bytes.Buffer
	require.NoError(t, writeNPYHeader(&huge, "<f8", 1<<30))
	for want, r := range map[string]io.Reader{
		"too long":          endless("1\n"),
		"not known":         endless("\x01\x02\x03"),
		"its declared size": io.MultiReader(bytes.NewReader(encode(t, "a.npy", sampleX)), endless("\x00")),
		"needs 8.59 GB":     io.MultiReader(&huge, endless("\x00")),
	} {
		_, err := spool(r, false)
		assert.ErrorContains(t, err, want)
	}
}

func TestCapturesAndPairs(t *testing.T) {
	pack := func(order binary.ByteOrder, values any) []byte {
		b, err := binary.Append(nil, order, values)
		require.NoError(t, err)
		return b
	}
	meta := func(global string) []byte {
		return []byte(`{"global": {"core:datatype": ` + global + `}, "captures": [{}]}`)
	}
	single, bart := pack(binary.LittleEndian, []float32{1, -2, 3, 4}), copied(t, "a.cfl", FromComplex([]complex128{1 - 2i, 3 + 4i}, 2))
	inFolderWith(t, map[string][]byte{
		"a.cf32": single, "a.CF64": pack(binary.LittleEndian, []float64{1, -2, 3, 4}), "a.ci16": pack(binary.LittleEndian, []int16{1, -2, 3, 4}),
		"a.cf32.gz": gzipped(t, single), "npy.cf32": encode(t, "a.npy", Named{"x", FromComplex([]complex128{1 - 2i, 3 + 4i}, 2)}),
		"b.cfl.gz": gzipped(t, bart[0]), "b.hdr": bart[1], "odd.cf32": single[:12], "magic.ci16": []byte(gzipMagic + "\x00"),
		"s.sigmf-data": single, "s.sigmf-meta": append([]byte("\ufeff"), meta(fmt.Sprintf(`"cf32_le", "core:sha512": "%x"`, sha512.Sum512(single)))...),
		"big.sigmf-data.gz": gzipped(t, pack(binary.BigEndian, []int32{1, -2, 3, 4})), "big.sigmf-meta": meta(`"ci32_be"`),
		"two.sigmf-data": {0, 1, 2, 3, 4, 5}, "two.sigmf-meta": meta(`"ru8", "core:num_channels": 2`),
		"lone.sigmf-data": single, "sum.sigmf-data": single, "sum.sigmf-meta": meta(`"cf32_le", "core:sha512": "00"`),
		"type.sigmf-data": single, "type.sigmf-meta": meta(`"cf32"`),
		"tail.sigmf-data": single, "tail.sigmf-meta": meta(`"cf32_le", "core:trailing_bytes": 8`),
	})
	for _, ref := range strings.Fields("a.cf32 a.CF64 a.ci16 a.cf32.gz npy.cf32 b.cfl.gz b.hdr b b[:] s.sigmf-data s.sigmf-meta s big.sigmf-meta") {
		checkEveryWay(t, ParseRef(ref), FromComplex([]complex128{1 - 2i, 3 + 4i}, 2))
	}
	checkEveryWay(t, ParseRef("two"), counting(3, 2))
	checkEveryWay(t, ParseRef("magic.ci16"), FromComplex([]complex128{0x8b1f - 0x10000 + 8i}, 1))
	for ref, want := range map[string]string{
		"odd.cf32": "not a whole number", "lone.sigmf-data": "lone.sigmf-meta, which does not exist", "sum": "core:sha512", "type": `"cf32"`, "tail": "trailing_bytes",
	} {
		_, err := Read(ParseRef(ref), false)
		assert.ErrorContains(t, err, want, ref)
	}
}
