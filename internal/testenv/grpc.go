package testenv

import (
	"os"
	"os/exec"
	"sync"
	"testing"
)

const pythonVariable = "AMPCTL_PYTHON"

var findGRPCPython = sync.OnceValue(func() string {
	candidates := []string{"python3", "/usr/bin/python3"}
	if chosen := os.Getenv(pythonVariable); chosen != "" {
		candidates = []string{chosen}
	}
	const probe = "from importlib.util import find_spec; assert find_spec('grpc') and find_spec('numpy')"
	for _, candidate := range candidates {
		if exec.Command(candidate, "-c", probe).Run() == nil {
			return candidate
		}
	}
	return ""
})

// PluginPython has Python plugins run, until the test ends, under an interpreter
// that has grpcio and NumPy. It returns that interpreter.
func PluginPython(t testing.TB) string {
	t.Helper()
	interpreter := findGRPCPython()
	if interpreter == "" {
		t.Skip("found no Python with grpcio and NumPy; install python3-grpcio and python3-numpy, or name an interpreter in " + pythonVariable)
	}
	t.Setenv(pythonVariable, interpreter)
	return interpreter
}
