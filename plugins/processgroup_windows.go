package plugins

import (
	"cmp"
	"os/exec"
	"runtime"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// processGroup is a job that holds a plugin and its children. Windows kills them when
// its one handle is closed, as it is when the host dies in any way.
type processGroup struct{ job windows.Handle }

func startOnProcessGroup(cmd *exec.Cmd, _ string) (*processGroup, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, err
	}
	l := &processGroup{job}
	if err := l.start(cmd); err != nil {
		l.pull()
		return nil, err
	}
	return l, nil
}

func (l *processGroup) start(cmd *exec.Cmd) error {
	limits := new(windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION)
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	var pinner runtime.Pinner // the call takes its address as a plain number
	pinner.Pin(limits)
	defer pinner.Unpin()
	if _, err := windows.SetInformationJobObject(l.job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(limits)), uint32(unsafe.Sizeof(*limits))); err != nil {
		return err
	}
	// In a group of its own Ctrl-C does not reach it, so the host alone decides how a run ends.
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP}
	if err := cmd.Start(); err != nil {
		return err
	}
	var assigned error
	err := cmd.Process.WithHandle(func(process uintptr) { assigned = windows.AssignProcessToJobObject(l.job, windows.Handle(process)) })
	if err = cmp.Or(err, assigned); err != nil {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
	return err
}

func (l *processGroup) pull() { _ = windows.CloseHandle(l.job) }
