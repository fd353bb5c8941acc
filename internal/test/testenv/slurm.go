package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// Slurm starts a one-node cluster with the given script, and points SLURM_CONF at
// it until the test ends.
func Slurm(t testing.TB, script string) {
	t.Helper()
	for _, tool := range []string{"sbatch", "/usr/sbin/slurmctld", "/usr/sbin/slurmd", "/usr/sbin/munged"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip("needs Slurm:", err)
		}
	}
	if os.Geteuid() != 0 {
		t.Skip("needs root, to start Slurm")
	}
	script, err := filepath.Abs(script)
	require.NoError(t, err)
	dir := t.TempDir()
	t.Setenv("SLURM_CONF", filepath.Join(dir, "slurm.conf"))
	t.Cleanup(func() { output(t, exec.Command(script, "stop", dir)) })
	output(t, exec.Command(script, "start", dir))
}
