// Package testenv gives tests what may be absent from a machine, and skips them,
// saying why, where it is.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// Data returns the path of third-party data. They may not be redistributed, and
// are looked for in shared/data beside the checkout.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir, err := os.Getwd()
	require.NoError(t, err)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	path := filepath.Join(dir, "..", "shared", "data", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		t.Skipf("needs third-party data that are not here: %v", err)
	}
	return path
}

// Octave evaluates code in the given folder, and returns its output.
func Octave(t testing.TB, dir, code string) string {
	t.Helper()
	if _, err := exec.LookPath("octave-cli"); err != nil {
		t.Skip("needs Octave:", err)
	}
	cmd := exec.Command("octave-cli", "--norc", "--no-history", "--quiet", "--eval", code)
	cmd.Dir = dir
	return output(t, cmd)
}

func output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

// Long marks a test that -short leaves out.
func Long(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long test, and -short is set")
	}
}

// Thorough marks a long test that also needs CBAMP_THOROUGH=1, so that a first run of the rest takes under three minutes.
func Thorough(t testing.TB) {
	t.Helper()
	Long(t)
	if os.Getenv("CBAMP_THOROUGH") != "1" {
		t.Skip("one of the longest tests, which CBAMP_THOROUGH=1 turns on")
	}
}

// CountsAllocations skips the test under the race detector, where a sync.Pool drops items at random.
func CountsAllocations(t testing.TB) {
	t.Helper()
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector changes what is allocated")
	}
}
