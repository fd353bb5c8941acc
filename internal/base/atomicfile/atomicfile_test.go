package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func file(path, text string, failure error) File {
	return File{path, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return errors.Join(err, failure)
	}}
}

func contents(t *testing.T) map[string]string {
	entries, err := os.ReadDir(".")
	require.NoError(t, err)
	found := map[string]string{}
	for _, entry := range entries {
		b, err := os.ReadFile(entry.Name())
		require.NoError(t, err)
		found[entry.Name()] = string(b)
	}
	return found
}

func TestOneFailureLeavesEveryFileAsItWas(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, Write(file("a", "old", nil)))
	assert.EqualError(t, Write(file("a", "new", nil), file("b", "half", errors.New("disk full"))), "cannot write b: disk full")
	assert.ErrorContains(t, Write(file("a", "new", nil), file("absent/b", "", nil)), "the folder absent does not exist")
	require.NoError(t, Check("c"))
	assert.ErrorContains(t, Check("."), "folder")
	assert.Equal(t, map[string]string{"a": "old"}, contents(t))

	require.NoError(t, Write(file("a", "new", nil), file("b", "whole", nil)))
	assert.Equal(t, map[string]string{"a": "new", "b": "whole"}, contents(t))
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix links and permissions")
	}
	t.Chdir(t.TempDir())
	require.NoError(t, os.Symlink("private", "link"))
	assert.True(t, Same("link", "private"), "before the target exists")
	require.NoError(t, os.WriteFile("private", nil, 0o600))
	require.NoError(t, Write(file("link", "new", nil)))
	assert.Equal(t, map[string]string{"link": "new", "private": "new"}, contents(t))
	info, err := os.Stat("private")
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode())

	require.NoError(t, os.Chmod("private", 0o400))
	assert.ErrorContains(t, Check("link"), "read-only")
}

func TestSame(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	assert.True(t, Same("x.npy", filepath.Join(dir, "x.npy")))
	assert.False(t, Same("x.npy", "y.npy"))
	assert.False(t, Same("x.npy", "../x.npy"))
}
