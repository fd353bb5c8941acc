package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

const exitUntrusted, exitBadInput, exitInterrupted = 1, 2, 130

type outcome struct {
	status         int
	stdout, stderr string
}

// ampctl runs a command line, split at spaces, followed by arguments that are not split.
func ampctl(t *testing.T, line string, whole ...string) outcome {
	var stdout, stderr bytes.Buffer
	status := run(t.Context(), append(strings.Fields(line), whole...), &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func (o outcome) json(t *testing.T, status int) (object map[string]any) {
	require.Equal(t, status, o.status, o.stderr)
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &object))
	return object
}

// inFolderWith moves to a new folder that holds the named test problems.
func inFolderWith(t *testing.T, names ...string) {
	dir := t.TempDir()
	for _, name := range names {
		b, err := os.ReadFile("../../internal/test/testcase/testdata/" + name)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), b, 0o600))
	}
	t.Chdir(dir)
}

func read(t *testing.T, file string) arrayio.Array {
	a, err := arrayio.Read(arrayio.ParseRef(file), false)
	require.NoError(t, err)
	return a
}

func save(t *testing.T, path string, a arrayio.Array) {
	require.NoError(t, atomicfile.Write(arrayio.Files(path, arrayio.Named{Name: "a", Array: a})...))
}

func text(t *testing.T, path string) string {
	b, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(b)
}

func TestUsageErrors(t *testing.T) {
	for line, want := range map[string]string{
		"slove":               "solve",
		"solve --nosie 1":     "the nearest is --noise",
		"solve --noise much":  `"much"`,
		"solve":               "needs the matrix",
		"solve absent.toml":   "absent.toml: ",
		"solve a.toml b.toml": "at most 1",
		"predict --alpha 1":   "needs --prior and --noise",
		"predict --prior gaussian:var=1 --alpha 0 --noise 0":               "alpha is the number",
		"threshold --prior gaussian:var=1 --method ep":                     "real-amp",
		"predict --prior gaussian:var=1 --alpha 1 --noise 0 --true-prior=": "write it as name:",
		"reproduce":           "say which figure",
		"reproduce mse":       "-o DIR",
		"validate --trials 3": "from 16",
		"demo --n 1":          "at least 2",
		"demo --n 1000000000": "GB of memory",
	} {
		o := ampctl(t, line)
		assert.Equal(t, outcome{exitBadInput, "", o.stderr}, o, line)
		assert.Contains(t, o.stderr, want, line)
	}
}

func TestProgressRewritesOneLine(t *testing.T) {
	var screen bytes.Buffer
	p := &progress{out: &screen, columns: 9}
	p.show("loading A.npy")
	p.show("short")
	p.clear()
	assert.Equal(t, "loading \rshort   \r     \r", screen.String())
}
