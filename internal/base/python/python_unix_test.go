//go:build unix

package python

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestInterpreterIsTheFirstThatRuns(t *testing.T) {
	first, second := t.TempDir(), t.TempDir()
	t.Setenv("PATH", first+":.:"+second)
	t.Setenv(Variable, "")
	t.Chdir(t.TempDir())
	install := func(folder, name, body string) string {
		path := filepath.Join(folder, name)
		require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o700))
		return path
	}
	const runs = "echo 66666"
	stub := install(first, "python3", "echo Python was not found; exit 49")
	install(first, "python", `echo "$@"`)
	install(".", "python3", runs)
	_, err := Interpreter()
	assert.ErrorContains(t, err, "found no Python 3 that runs")

	for _, name := range []string{"python", "python3"} {
		want := install(second, name, runs)
		got, err := Interpreter()
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}

	t.Setenv(Variable, stub)
	got, err := Interpreter()
	require.NoError(t, err)
	assert.Equal(t, stub, got, "the user's choice is never replaced")
}
