package ulimit

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime/debug"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

const (
	programVariable = "ULIMIT_TEST_PROGRAM"
	limitVariable   = "ULIMIT_TEST_LIMIT"
	refused         = 42
)

var (
	held     []byte
	programs = map[string]func() int{
		"greedy": func() int { held = make([]byte, 8<<30); return 0 },
		"checked": func() int {
			fmt.Fprintln(os.Stderr, buffer.Check(2<<30), buffer.Check(1<<20))
			return 3
		},
		"broken": func() int { panic("a bug") },
		"patient": func() int {
			signals := make(chan os.Signal, 1)
			signal.Notify(signals, syscall.SIGTERM)
			fmt.Println("ready")
			select {
			case <-signals:
				return 130
			case <-time.After(time.Minute):
				return 0
			}
		},
	}
)

// TestMain runs one of the programs, if asked, with a gigabyte to spare under one limit.
func TestMain(m *testing.M) {
	program := programs[os.Getenv(programVariable)]
	if program == nil {
		os.Exit(m.Run())
	}
	if resource, first := map[string]int{"-v": syscall.RLIMIT_AS, "-d": syscall.RLIMIT_DATA}[os.Getenv(limitVariable)]; first {
		// The race detector maps terabytes, so the limit is set from what is in use.
		const far = 1 << 50
		_ = os.Unsetenv(limitVariable)
		_ = syscall.Setrlimit(resource, &syscall.Rlimit{Cur: far, Max: far})
		_ = syscall.Setrlimit(resource, &syscall.Rlimit{Cur: far - uint64(buffer.Ulimits()[0].Free) + 1<<30, Max: far})
	}
	status, err := Run(program)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		status = refused
	}
	os.Exit(status)
}

func command(t *testing.T, program, limit string) (*exec.Cmd, *bytes.Buffer) {
	cmd, stderr := exec.CommandContext(t.Context(), os.Args[0]), new(bytes.Buffer)
	cmd.Env, cmd.Stderr = append(os.Environ(), programVariable+"="+program, limitVariable+"="+limit), stderr
	return cmd, stderr
}

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestOnlyRunningOutBecomesARefusal(t *testing.T) {
	for _, limit := range []string{"-v", "-d"} {
		for program, want := range map[string]struct {
			status int
			stderr string
		}{
			"greedy":  {refused, `^this needs more memory than ulimit ` + limit + ` \d+ allows.*\n$`},
			"checked": {3, `^it needs 2.15 GB of memory, and ulimit ` + limit + ` \d+ leaves [\d.]+ GB <nil>\n$`},
			"broken":  {2, `^panic: a bug`},
		} {
			if program == "greedy" && raceDetector() {
				continue // its own allocator would run out first
			}
			cmd, stderr := command(t, program, limit)
			require.Error(t, cmd.Run())
			assert.Equal(t, want.status, cmd.ProcessState.ExitCode(), program)
			assert.Regexp(t, want.stderr, stderr.String())
		}
	}
}

func TestASignalReachesTheChild(t *testing.T) {
	cmd, _ := command(t, "patient", "-d")
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n')
	require.NoError(t, err)
	require.NoError(t, cmd.Process.Signal(syscall.SIGTERM))
	require.EqualError(t, cmd.Wait(), "exit status 130")
}
