// Package python finds an interpreter for the tests and benchmarks that compare
// cbamp with NumPy and SciPy.
package python

import (
	"errors"
	"os"
	"os/exec"
)

// WithSciPy returns the interpreter named by AMPCTL_PYTHON, or else the first
// usual one that has SciPy.
func WithSciPy() (string, error) {
	candidates := []string{"python3", "/usr/bin/python3"}
	if chosen := os.Getenv("AMPCTL_PYTHON"); chosen != "" {
		candidates = []string{chosen}
	}
	for _, candidate := range candidates {
		if exec.Command(candidate, "-c", "import scipy.io").Run() == nil {
			return candidate, nil
		}
	}
	return "", errors.New("found no Python with SciPy; install python3-scipy, or name an interpreter in AMPCTL_PYTHON")
}
