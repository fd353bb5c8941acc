//go:build unix

package arrayio

import (
	"bytes"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAMatrixFromANamedPipe(t *testing.T) {
	want := FromReal(make([]float64, 40*30), 40, 30)
	for i := range want.Words {
		want.Words[i] = float64(i)
	}
	var npy bytes.Buffer
	require.NoError(t, writeNPY(&npy, want))
	folder := t.TempDir()
	read := func(name string, content []byte) (Array, error) {
		path := filepath.Join(folder, name)
		require.NoError(t, syscall.Mkfifo(path, 0o600))
		go func() { _ = os.WriteFile(path, content, 0o600) }()
		pipes.read = nil
		return Options{Matrix: true}.Read(Ref{Path: path})
	}
	got, err := read("packed", gzipped(t, npy.Bytes()))
	require.NoError(t, err)
	assert.Equal(t, want, got)

	spoolEarly(t)
	t.Setenv("TMPDIR", filepath.Join(folder, "absent")) // so that no copy can be made
	got, err = read("plain", npy.Bytes())
	require.NoError(t, err)
	assert.Equal(t, want, got)
	_, err = read("short", npy.Bytes()[:npy.Len()-1])
	assert.ErrorIs(t, err, errCutOff)
}
