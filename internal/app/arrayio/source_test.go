package arrayio

import (
	"bytes"
	"compress/gzip"
	"crypto/sha512"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"slices"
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
	inFolderWith(t, map[string][]byte{"cut off": table[:len(table)-4], "checksum": changed, "twice": gzipped(t, table), "damaged": slices.Concat(table, []byte("\x00\x00more than a header"))})
	for _, want := range []string{"cut off", "checksum", "twice", "damaged"} {
		_, err := Read(Ref{Path: want}, false)
		require.Error(t, err)
		assert.Contains(t, strings.TrimPrefix(err.Error(), want), want)
	}
}

func TestGzipPaddedWithZeros(t *testing.T) {
	first, second, _ := strings.Cut(plainTable, "\n")
	for _, zeros := range []int{0, 1, 1 << 17} {
		padding := make([]byte, zeros)
		inFolderWith(t, map[string][]byte{"a.gz": slices.Concat(gzipped(t, []byte(first+"\n")), padding, gzipped(t, []byte(second)), padding)})
		checkEveryWay(t, Ref{Path: "a.gz"}, plainMatrix)
	}
}

func TestPackedTextIsRefusedBeforeItIsCopied(t *testing.T) {
	spoolEarly(t)
	const limit = 1 << 20
	defer buffer.Restrict(limit)()
	for _, c := range []struct {
		row   string
		count int
		want  string
	}{
		{"1\n", limit / 7, "numbers or more"},
		{"1.5,-2e-3;3+4i\r\n", limit / 20, "numbers or more"},
		{"0.12345678901234567\n", limit / 10, "too long to unpack"},
		{"-1.5e-3\n", limit/8 - 1, ""},
	} {
		table := []byte(strings.Repeat(c.row, c.count))
		stream := bytes.NewReader(table)
		s, err := spool(stream, false, section(gzipped(t, table)))
		if s.close(); c.want == "" {
			require.NoError(t, err)
			assert.EqualValues(t, len(table), s.Size())
		} else {
			assert.ErrorContains(t, err, c.want)
			assert.Less(t, len(table)-stream.Len(), limit/30, "the bytes that were copied")
		}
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
		_, err := spool(r, false, nil)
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
		"tail.sigmf-data": single, "tail.sigmf-meta": meta(`"cf32_le", "core:trailing_bytes": 24`),
		"rx.bin": single, "named.sigmf-meta": meta(`"cf32_le", "core:dataset": "rx.bin"`),
		"stale.sigmf-data": make([]byte, 16), "stale.sigmf-meta": meta(`"cf32_le", "core:dataset": "rx.bin"`),
		"moved.sigmf-data": single, "moved.sigmf-meta": meta(`"cf32_le", "core:dataset": "gone.bin"`),
		"up.sigmf-meta": meta(`"cf32_le", "core:dataset": "../rx.bin"`), "rx.wav.gz": gzipped(t, []byte("RIFF"+string(single)+"end")),
		"wav.sigmf-meta": []byte(`{"global": {"core:datatype": "cf32_le", "core:dataset": "rx.wav", "core:trailing_bytes": 3}, "captures": [{"core:header_bytes": 4}]}`),
		"cut.sigmf-meta": []byte(`{"global": {"core:datatype": "cf32_le", "core:dataset": "rx.bin"}, "captures": [{}, {"core:sample_start": 1, "core:header_bytes": 8}]}`),
	})
	for _, ref := range strings.Fields("a.cf32 a.CF64 a.ci16 a.cf32.gz npy.cf32 b.cfl.gz b.hdr b b[:] s.sigmf-data s.sigmf-meta s big.sigmf-meta " +
		"named.sigmf-meta named[:] stale stale.sigmf-meta moved.sigmf-data wav") {
		checkEveryWay(t, ParseRef(ref), FromComplex([]complex128{1 - 2i, 3 + 4i}, 2))
	}
	assert.Equal(t, []string{"rx.bin", "named.sigmf-meta"}, ParseRef("named").Files())
	checkEveryWay(t, ParseRef("two"), counting(3, 2))
	checkEveryWay(t, ParseRef("magic.ci16"), FromComplex([]complex128{0x8b1f - 0x10000 + 8i}, 1))
	for ref, want := range map[string]string{
		"odd.cf32": "not a whole number", "lone.sigmf-data": "lone.sigmf-meta, which does not exist", "sum": "core:sha512", "type": `"cf32"`, "tail": "trailing_bytes",
		"stale.sigmf-data": "describes rx.bin", "moved": "gone.bin, which does not exist", "up": "in the folder", "cut": "among its samples",
	} {
		_, err := Read(ParseRef(ref), false)
		assert.ErrorContains(t, err, want, ref)
	}
}
