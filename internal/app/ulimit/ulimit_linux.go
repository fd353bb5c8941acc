package ulimit

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

const (
	// stderrVariable marks the child, and gives it the descriptor of the real standard error.
	stderrVariable = "CBAMP_CHILD_STDERR"

	// Without arenaVariable, glibc reserves 64 MB of addresses for each thread.
	arenaVariable = "MALLOC_ARENA_MAX"

	// leastFree holds the stacks of the parent's threads, or a small heap.
	leastFree = 32 << 20
)

var exhausted = regexp.MustCompile(`(?m)^(fatal error|runtime|runtime/cgo): .*(out of memory|cannot allocate|failed to reserve|pthread_create failed|failed to create new OS thread)`)

// Run returns the exit status of main, which it calls in a child process if memory has a
// ulimit. Its error says that the child ran out. It must be the first thing a program does.
func Run(main func() int) (status int, err error) {
	limits := buffer.Ulimits()
	if len(limits) == 0 {
		return main(), nil
	}
	if stderr, err := strconv.Atoi(os.Getenv(stderrVariable)); err == nil {
		becomeChild(stderr, limits)
		return main(), nil
	}
	self, err := os.Executable()
	if err != nil {
		return main(), nil //nolint:nilerr // with no child, the work can still be done here
	}
	if _, set := os.LookupEnv(arenaVariable); !set {
		_ = syscall.Exec(self, os.Args, append(os.Environ(), arenaVariable+"=1")) // if it fails, there is only less room
	}
	if slices.ContainsFunc(limits, func(l buffer.Ulimit) bool { return l.Free < leastFree }) {
		return 0, refusal(limits)
	}
	state, report, err := runChild(self)
	if err != nil {
		return main(), nil //nolint:nilerr // as above
	}
	if !state.Success() && exhausted.Match(report) {
		return 0, refusal(limits)
	}
	_, _ = os.Stderr.Write(report) // there is nowhere else to say it
	if wait, ok := state.Sys().(syscall.WaitStatus); ok && wait.Signaled() {
		signal.Reset()
		_ = syscall.Kill(os.Getpid(), wait.Signal()) // a shell's loop stops only if the signal itself ends the process
		return 128 + int(wait.Signal()), nil
	}
	return state.ExitCode(), nil
}

func refusal(limits []buffer.Ulimit) error {
	var commands []string
	for _, l := range limits {
		commands = append(commands, l.Command)
	}
	return fmt.Errorf("this needs more memory than %s allows. Raise the limit, or use a smaller problem or fewer threads", strings.Join(commands, " with "))
}

// becomeChild leaves descriptor 2 to the runtime, and has garbage collected before it fills the limit.
func becomeChild(stderr int, limits []buffer.Ulimit) {
	_ = os.Unsetenv(stderrVariable) // the name is valid
	syscall.CloseOnExec(stderr)
	runtimeStderr, os.Stderr = os.Stderr, os.NewFile(uintptr(stderr), os.Stderr.Name())
	soft := float64(debug.SetMemoryLimit(-1))
	for _, l := range limits {
		soft = min(soft, max(l.Free/2, leastFree))
	}
	debug.SetMemoryLimit(int64(min(soft, math.MaxInt64/2)))
}

// runtimeStderr keeps the collector from closing descriptor 2.
var runtimeStderr *os.File //nolint:unused // it is held, and never read

// runChild runs this program again, and returns what its runtime printed.
func runChild(self string) (*os.ProcessState, []byte, error) {
	// ExtraFiles would displace descriptors that the user passed, as in /dev/fd/3.
	stderr, err := syscall.Dup(syscall.Stderr)
	if err != nil {
		return nil, nil, err
	}
	defer syscall.Close(stderr) //nolint:errcheck // nothing was written to it here
	var report bytes.Buffer
	child := &exec.Cmd{
		Path: self, Args: os.Args, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: &report,
		Env:         append(os.Environ(), fmt.Sprint(stderrVariable, "=", stderr)),
		SysProcAttr: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL},
	}
	runtime.LockOSThread() // Pdeathsig follows the thread
	defer runtime.UnlockOSThread()
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		if !signal.Ignored(s) {
			signal.Notify(signals, s)
		}
	}
	defer close(signals)
	defer signal.Stop(signals)
	if err := child.Start(); err != nil {
		return nil, nil, err
	}
	go func() {
		for s := range signals {
			_ = child.Process.Signal(s) // it may have ended
		}
	}()
	if err := child.Wait(); child.ProcessState == nil {
		return nil, nil, err
	}
	return child.ProcessState, report.Bytes(), nil
}
