//go:build unix

package plugins

import (
	"os/exec"
	"syscall"
)

// watch waits for the end of its input, which comes when the host dies in any way.
// It then removes the private folder and kills its own process group.
const watch = `trap '' HUP INT TERM; read -r _; rm -rf -- "$1"; kill -s KILL 0`

// processGroup holds a plugin, its children, and a watcher that
// needs no help from them. Ctrl-C does not reach it, so the host alone decides
// how a run ends.
type processGroup struct {
	group   int
	watcher *exec.Cmd // nil on a system that has no shell
}

func startOnProcessGroup(cmd *exec.Cmd, folder string) (*processGroup, error) {
	l := &processGroup{}
	watcher := exec.Command("/bin/sh", "-c", watch, "cbamp-plugin-watcher", folder)
	watcher.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if _, err := watcher.StdinPipe(); err != nil { // watcher holds it open until Wait
		return nil, err
	}
	if watcher.Start() == nil {
		l.group, l.watcher = watcher.Process.Pid, watcher
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: l.group}
	dieWithParent(cmd.SysProcAttr)
	if err := cmd.Start(); err != nil {
		l.pull()
		return nil, err
	}
	return l, nil
}

// pull kills the group, whose number cannot be reused before the watcher is reaped.
func (l *processGroup) pull() {
	if l.watcher != nil {
		_ = syscall.Kill(-l.group, syscall.SIGKILL)
		_ = l.watcher.Wait()
	}
}
