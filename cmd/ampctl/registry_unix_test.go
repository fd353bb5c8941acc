//go:build unix

package main

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// interrupt presses Ctrl-C, as a terminal would, once the cue is printed.
func interrupt(t *testing.T, line, cue string) (state *os.ProcessState, stderr string) {
	cmd := exec.CommandContext(t.Context(), self(t), append(strings.Fields(line), "--plugin-timeout", "1h", "--plugin", self(t))...)
	cmd.Env, cmd.SysProcAttr = append(os.Environ(), asAmpctl+"=1"), &syscall.SysProcAttr{Setpgid: true}
	pipe, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	reader := bufio.NewReader(pipe)
	first, _ := reader.ReadString('\n')
	require.Equal(t, cue+"\n", first)
	require.NoError(t, syscall.Kill(-cmd.Process.Pid, syscall.SIGINT))
	rest, err := io.ReadAll(reader)
	require.NoError(t, err)
	require.Error(t, cmd.Wait())
	return cmd.ProcessState, string(rest)
}

func TestInterruptWithAFrozenPlugin(t *testing.T) {
	inFolderWith(t, "column_scales.npz")
	for _, command := range []string{pluginProblem, "prior check"} {
		state, stderr := interrupt(t, command+" --prior moody:mood=frozen", "feeling frozen")
		assert.Equal(t, exitInterrupted, state.ExitCode(), command)
		assert.Contains(t, stderr, "interrupted", command)
	}
}

func TestInterruptEndsACommandThatIsNotWatching(t *testing.T) {
	sockets, err := os.MkdirTemp("/tmp", "") // t.TempDir is too long for a socket
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(sockets) })
	t.Setenv("TMPDIR", sockets)
	state, stderr := interrupt(t, "idle", "idle")
	assert.Equal(t, exitInterrupted, state.ExitCode())
	assert.Equal(t, "ampctl: interrupted\n", stderr)
	left, err := os.ReadDir(sockets)
	require.NoError(t, err)
	assert.Empty(t, left)
}
