//go:build unix

package slurm

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// mock leaves nothing on the PATH but an sbatch and an squeue that run the given shell code.
func mock(t *testing.T, sbatch, squeue string) Array {
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	for name, body := range map[string]string{"sbatch": sbatch, "squeue": squeue} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+body+"\n"), 0o700))
	}
	folder := filepath.Join(dir, "run-abcd")
	require.NoError(t, os.Mkdir(folder, 0o700))
	return Array{Folder: folder, Shards: 1, Tasks: []int{0}}
}

func TestSubmitTellsAQueuedJobFromARefusal(t *testing.T) {
	const listed = "echo 6 /other/task.sh; echo 7 /a b/run-abcd/task.sh /a b"
	for _, c := range []struct {
		sbatch, squeue, id, says string
		refused                  bool
	}{
		{sbatch: "echo 7; exit 3", id: "7"},
		{sbatch: "exit 0", squeue: listed, id: "7"},
		{sbatch: "echo Socket timed out >&2; exit 1", squeue: listed, id: "7"},
		{sbatch: "echo Socket timed out >&2; exit 1", squeue: "exit 1", says: "Socket timed out"},
		{sbatch: "exit 3", says: "may have been queued"},
		{sbatch: "exit 0", squeue: "echo 6 /other/task.sh", says: "may have been queued"},
		{sbatch: "echo submission failed: Invalid partition name specified >&2; exit 1", says: "Invalid partition", refused: true},
		{sbatch: "echo submission failed: Invalid job array specification >&2; exit 1", says: "MaxArraySize", refused: true},
	} {
		job, err := mock(t, c.sbatch, c.squeue).Submit(t.Context())
		assert.Equal(t, c.id, job.ID, c)
		assert.Equal(t, c.refused, errors.Is(err, ErrRefused), c)
		if c.id == "" {
			assert.ErrorContains(t, err, c.says, c)
		} else {
			assert.NoError(t, err, c)
		}
	}
}

func TestSbatchIsNeitherQuietNorWaits(t *testing.T) {
	array := mock(t, `echo "$* wait=${SBATCH_WAIT-unset} nodes=$SBATCH_WAIT_ALL_NODES" >&2; exit 1`, "")
	t.Setenv("SBATCH_WAIT", "1")
	t.Setenv("SBATCH_WAIT_ALL_NODES", "1")
	array.Options = []string{"--quiet", "--qui", "-Q", "--wait", "-W", "-QHW", "--wait-all-nodes=1", "-JQW", "--qos", "Q"}
	_, err := array.Submit(t.Context())
	assert.ErrorContains(t, err, "--open-mode=append -H --wait-all-nodes=1 -JQW --qos Q --parsable")
	assert.ErrorContains(t, err, "wait=unset nodes=1")
}
