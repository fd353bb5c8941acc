//go:build unix

package main

import (
	"bufio"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func storedBytes(dir string) (total int64) {
	logs, _ := filepath.Glob(filepath.Join(dir, "trials", "*.log"))
	for _, log := range logs {
		if info, err := os.Stat(log); err == nil {
			total += info.Size()
		}
	}
	return total
}

func TestSweepSurvivesKillsAndAFullDisk(t *testing.T) {
	testenv.Thorough(t)
	inFolderWithSweep(t, noTheory+strings.Replace(smallSweep, "trials = 4", "trials = 600", 1)+smallGrid)
	require.Zero(t, ampctl(t, "sweep a.toml -o whole").status)
	t.Setenv(asAmpctl, "1")

	// A limit on the size of files fails a write half way, as a full disk does.
	said, err := exec.Command("sh", "-c", `ulimit -f 8 && exec "$0" sweep a.toml -o out`, self(t)).CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(said), "cannot store a trial in out/trials/")

	rng := rand.New(rand.NewPCG(1, 1))
	for range 5 {
		goal := storedBytes("out") + 1 + rng.Int64N(5000)
		cmd := exec.CommandContext(t.Context(), self(t), "sweep", "a.toml", "-o", "out", "--threads", "2")
		require.NoError(t, cmd.Start())
		require.Eventually(t, func() bool { return storedBytes("out") >= goal || fileExists("out/cells.csv") }, time.Minute, time.Millisecond)
		_ = cmd.Process.Kill() // it may have just ended
		_ = cmd.Wait()
	}
	assert.Less(t, ampctl(t, "sweep a.toml -o out --json").json(t, 0)["solved"], 2400.0)
	assert.Equal(t, text(t, "whole/cells.csv"), text(t, "out/cells.csv"))
}

func fileExists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func TestReproduceWarnsOfTheTrialsOfAnotherBuild(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "reproduce mse -o out --n 40 --iterations 2 --trials 4"
	require.NoError(t, os.WriteFile("rebuilt", []byte(text(t, self(t))+"edited"), 0o700))
	other := exec.Command("./rebuilt", strings.Fields(line)...)
	other.Env = append(os.Environ(), asAmpctl+"=1")
	printed, err := other.CombinedOutput()
	require.NoError(t, err, "%s", printed)
	assert.NotContains(t, string(printed), "warning")
	assert.Contains(t, ampctl(t, line).stderr, "may give other results")
}

func TestSweepSaysHowToResumeAfterCtrlC(t *testing.T) {
	inFolderWithSweep(t, moodySweep+"prior = 'moody:mood=frozen'")
	state, stderr := interrupt(t, "sweep a.toml -o out", "feeling frozen")
	assert.Equal(t, exitInterrupted, state.ExitCode())
	assert.Contains(t, stderr, "kept in out; run the same command again")
}

func TestSweepOnSlurm(t *testing.T) {
	testenv.Slurm(t, "../../scripts/slurm")
	inFolderWithSweep(t, moodySweep+"plugins = ['moody.exe']\nprior = ['moody', 'learn']\n[grid]\nnoise = [0.01, 0.1]")
	require.NoError(t, os.Symlink(self(t), "moody.exe"))
	require.Zero(t, ampctl(t, "sweep a.toml -o here").status)
	t.Setenv(asAmpctl, "1")
	const dir = `a "b" 'c' $(touch d) %j`
	submit := func(options ...string) outcome {
		return ampctl(t, "sweep a.toml --slurm 3 -o", append([]string{dir, "--", "--chdir=/"}, options...)...)
	}
	refused := submit("--partition", "absent")
	assert.Equal(t, exitBadInput, refused.status)
	assert.Contains(t, refused.stderr, "invalid partition")
	assert.Contains(t, submit("--usage").stderr, "may have been queued")
	kept, _ := os.ReadDir(filepath.Join(dir, "slurm"))
	assert.Len(t, kept, 1, "only the folder of the refused job is removed")
	t.Setenv("SBATCH_WAIT", "1")

	// Ctrl-C leaves a held job in the queue, where the next run finds it. One of
	// its tasks is then cancelled, and the others are let go.
	var job []string
	for _, cue := range []string{"submitted Slurm job", "waiting for Slurm job"} {
		waiting := exec.CommandContext(t.Context(), self(t), "sweep", "a.toml", "--slurm", "3", "-o", dir, "--", "--hold", "--quiet", "--wait", "--chdir=/")
		pipe, err := waiting.StderrPipe()
		require.NoError(t, err)
		require.NoError(t, waiting.Start())
		said := bufio.NewReader(pipe)
		first, _ := said.ReadString('\n')
		require.NoError(t, waiting.Process.Signal(os.Interrupt))
		last, _ := said.ReadString('\n')
		require.Error(t, waiting.Wait())
		require.Contains(t, first, cue)
		job = regexp.MustCompile(`goes on.*scancel (\d+)`).FindStringSubmatch(last)
		require.NotNil(t, job, last)
	}
	for _, line := range [][]string{{"scancel", job[1] + "_1"}, {"scontrol", "release", job[1] + "_0," + job[1] + "_2"}} {
		printed, err := exec.Command(line[0], line[1:]...).CombinedOutput()
		require.NoError(t, err, "%s", printed)
	}

	failed := submit("--export=ALL,CBAMP_KERNEL=absent")
	assert.Equal(t, exitUntrusted, failed.status)
	assert.Contains(t, failed.stderr, "for the shards 1 of 3")
	assert.Regexp(t, `task 1 \(FAILED\): .*/1\.log\n.*CBAMP_KERNEL is "absent"`, failed.stderr)

	done := submit("--comment", "two words")
	require.Zero(t, done.status, done.stderr)
	assert.Contains(t, done.stderr, "for the shards 1 of 3")
	assert.Equal(t, text(t, "here/cells.csv"), text(t, dir+"/cells.csv"))
	assert.NotContains(t, submit().stderr, "submitted")
	entries, _ := os.ReadDir(".")
	assert.Len(t, entries, 4, "nothing but a.toml, the plugin and the two folders")
}
