// Package python finds an interpreter for the tests and benchmarks that need one.
package python

import (
	"fmt"
	"os"
	"os/exec"
)

// Variable is the one in the environment that names an interpreter.
const Variable = "AMPCTL_PYTHON"

// WithSciPy returns an interpreter that has NumPy and SciPy.
func WithSciPy() (string, error) { return find("import scipy.io", "SciPy; install python3-scipy") }

// WithGRPC returns an interpreter that can run a plugin.
func WithGRPC() (string, error) {
	return find("from importlib.util import find_spec; assert find_spec('grpc') and find_spec('numpy')",
		"grpcio and NumPy; install python3-grpcio and python3-numpy")
}

// find tries the probe on the interpreter that [Variable] names, or else on the usual ones.
func find(probe, needs string) (string, error) {
	candidates := []string{"python3", "/usr/bin/python3"}
	if chosen := os.Getenv(Variable); chosen != "" {
		candidates = []string{chosen}
	}
	for _, candidate := range candidates {
		if exec.Command(candidate, "-c", probe).Run() == nil {
			return candidate, nil
		}
	}
	return "", fmt.Errorf("found no Python with %s, or name an interpreter in %s", needs, Variable)
}
