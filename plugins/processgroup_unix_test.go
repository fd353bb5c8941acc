//go:build unix

package plugins

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// gone counts a zombie, which an init that reaps nothing may leave, as gone.
func gone(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return syscall.Kill(pid, 0) != nil || strings.Contains(string(stat), ") Z ")
}

func assertDiesWithHost(t *testing.T, path string, stopped bool) {
	var printed transcript
	host := exec.Command(self(t))
	host.Env, host.Stdout = append(os.Environ(), hostVariable+"="+path), &printed
	require.NoError(t, host.Start())
	defer func() { _ = host.Process.Kill() }()
	found := regexp.MustCompile(`(?m)^(\d+) (/.*)$`).FindAllStringSubmatch(printed.await(t, "about to spin"), -1)
	require.NotEmpty(t, found)

	var pids []int
	for _, match := range found {
		pid, err := strconv.Atoi(match[1])
		require.NoError(t, err)
		require.False(t, gone(pid))
		if pids = append(pids, pid); stopped {
			require.NoError(t, syscall.Kill(pid, syscall.SIGSTOP))
		}
	}
	require.NoError(t, host.Process.Kill())
	require.Error(t, host.Wait())
	for _, pid := range pids {
		assert.Eventually(t, func() bool { return gone(pid) }, time.Minute, 5*time.Millisecond)
	}
	assert.Eventually(t, func() bool {
		_, err := os.Stat(found[0][2])
		return err != nil
	}, time.Minute, 5*time.Millisecond, "the folder stays")
}

func TestNothingOutlivesAKilledHost(t *testing.T) {
	inBothLanguages(t, faultyScript, func(t *testing.T, path string) { assertDiesWithHost(t, path, false) })
	t.Run("stopped, with a child that ignores hang-ups", func(t *testing.T) {
		assertDiesWithHost(t, shellScript(t, `trap '' HUP; sleep 600 & echo $! $PLUGIN_UNIX_SOCKET_DIR; exec "`+self(t)+`"`), true)
	})
}

func TestCloseEndsAStoppedPlugin(t *testing.T) {
	p := open(t, Config{Path: self(t)})
	require.NoError(t, p.process.cmd.Process.Signal(syscall.SIGSTOP))
	p.Close()
	assert.True(t, gone(p.process.cmd.Process.Pid))
}

func TestSocketIsPrivateWhateverTMPDIR(t *testing.T) {
	base := t.TempDir()
	for _, name := range []string{strings.Repeat("long", 40), "a|b c"} {
		require.NoError(t, os.Mkdir(filepath.Join(base, name), 0o700))
		t.Setenv("TMPDIR", filepath.Join(base, name))
		p := open(t, Config{Path: self(t)})
		info, err := os.Stat(p.process.folder)
		require.NoError(t, err)
		assert.Equal(t, fs.ModeDir|0o700, info.Mode())
	}
}
