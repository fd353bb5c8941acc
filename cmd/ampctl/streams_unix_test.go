//go:build unix

package main

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
)

func TestSolveThroughPipesAndParts(t *testing.T) {
	inFolderWith(t, "column_scales.npz")
	require.NoError(t, os.Rename("column_scales.npz", "d.npz"))
	y := read(t, "d.npz:y")
	save(t, "pairs.npy", arrayio.FromReal(y.Words, len(y.Words)/2, 2))
	require.NoError(t, os.Mkdir("sub", 0o700))
	require.NoError(t, os.WriteFile("sub/run.toml", []byte("A = '-:A[:,:]'\ny = '../d.npz:y(1:end)'\noutput = '-'\n"), 0o600))
	require.NoError(t, os.Symlink("/dev/stdout", "link.csv"))
	shell := func(script string) string {
		cmd := exec.CommandContext(t.Context(), "sh", "-ec", `solve() { "$0" solve --prior gaussian --noise 1 --method amp --iterations 3 --tol 0 "$@"; }; `+script, self(t))
		cmd.Env = append(os.Environ(), asAmpctl+"=1")
		out, err := cmd.Output()
		require.NoError(t, err, script)
		return string(out)
	}
	shell("solve -A d.npz:A -y d.npz:y -o x.csv")
	for _, script := range []string{
		"gzip < d.npz | solve -A -:A -y /dev/stdin:y -o -",
		"solve sub/run.toml --json < d.npz",
		"mkfifo fifo; cat d.npz > fifo & solve -A fifo:A -y fifo:y -o link.csv",
		"solve -A d.npz:A -y pairs.npy --two-columns re-im -o link.csv > saved; cat saved",
	} {
		assert.Equal(t, text(t, "x.csv"), shell(script), script)
	}
	assert.Contains(t, shell("solve -A d.npz:A -y pairs.npy 2>&1"), "add --two-columns re-im")
	assert.Contains(t, shell(`cat d.npz | "$0" inspect '-:A(1:20,:)'`), "20×128")
	assert.Contains(t, shell(`"$0" convert -:y d.npz < d.npz 2>&1 || true`), "would replace the input")
	assert.Contains(t, shell("solve -A d.npz:A -y d.npz:y -o - --variance-out link.csv 2>&1 || true"), "would replace the estimate")
}
