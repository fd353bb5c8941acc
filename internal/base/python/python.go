// Package python finds an interpreter, for plugins and for the tests and benchmarks that need one.
package python

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"
)

// Variable is the one in the environment that names an interpreter.
const Variable = "AMPCTL_PYTHON"

// probeTimeout is long because Python starts slowly from a busy network file system.
const probeTimeout = 30 * time.Second

// Interpreter returns the one that [Variable] names, or else the first Python 3 on the PATH that runs.
func Interpreter() (string, error) {
	if chosen := os.Getenv(Variable); chosen != "" {
		path, err := exec.LookPath(chosen)
		if err != nil {
			return "", fmt.Errorf("%s names no program: %w", Variable, err)
		}
		return path, nil
	}
	return find("import sys; sys.version_info[0] > 2 or sys.exit(1)", "3 that runs; install one with grpcio and NumPy")
}

// WithSciPy returns an interpreter that has NumPy and SciPy.
func WithSciPy() (string, error) { return find("import scipy.io", "with SciPy; install python3-scipy") }

// WithGRPC returns an interpreter that can run a plugin.
func WithGRPC() (string, error) {
	return find("from importlib.util import find_spec; assert find_spec('grpc') and find_spec('numpy')",
		"with grpcio and NumPy; install python3-grpcio and python3-numpy")
}

func find(probe, needs string) (string, error) {
	for _, candidate := range candidates() {
		if path, err := exec.LookPath(candidate); err == nil && passes(path, probe) {
			return path, nil
		}
	}
	return "", fmt.Errorf("found no Python %s, or name an interpreter in %s", needs, Variable)
}

// candidates goes through the whole PATH, since a stub may stand before the interpreter of the same name.
func candidates() (paths []string) {
	if chosen := os.Getenv(Variable); chosen != "" {
		return []string{chosen}
	}
	names := []string{"python3", "python"}
	if runtime.GOOS == "windows" {
		names = append(names, "py")
	}
	for _, name := range names {
		for _, folder := range filepath.SplitList(os.Getenv("PATH")) {
			if filepath.IsAbs(folder) { // as in os/exec, the working folder is not trusted
				paths = append(paths, filepath.Join(folder, name))
			}
		}
	}
	return paths
}

// passes asks for a sum, which a stub cannot give, whatever its exit status.
func passes(interpreter, probe string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, interpreter, "-c", probe+"; print(12345 + 54321)")
	cmd.WaitDelay = time.Second
	printed, err := cmd.Output()
	return err == nil && bytes.Contains(printed, []byte("66666"))
}
