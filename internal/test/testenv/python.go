package testenv

import (
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/cbamp/cbamp/internal/base/python"
)

var withSciPy, withGRPC = sync.OnceValues(python.WithSciPy), sync.OnceValues(python.WithGRPC)

// Python runs an interpreter that has NumPy and SciPy, and returns its output.
func Python(t testing.TB, args ...string) string {
	t.Helper()
	interpreter, err := withSciPy()
	if err != nil {
		t.Skip(err)
	}
	return output(t, exec.Command(interpreter, args...))
}

// PythonWith is [Python] for a script that needs further modules, such as "h5py pandas".
func PythonWith(t testing.TB, modules string, args ...string) string {
	t.Helper()
	const missing = "import sys, importlib.util as u; print(*(m for m in sys.argv[1:] if not u.find_spec(m)))"
	if absent := strings.TrimSpace(Python(t, append([]string{"-c", missing}, strings.Fields(modules)...)...)); absent != "" {
		t.Skip("needs the Python modules", absent)
	}
	return Python(t, args...)
}

// PluginPython has Python plugins run, until the test ends, under an interpreter
// that has grpcio and NumPy. It returns that interpreter.
func PluginPython(t testing.TB) string {
	t.Helper()
	interpreter, err := withGRPC()
	if err != nil {
		t.Skip(err)
	}
	t.Setenv(python.Variable, interpreter)
	return interpreter
}
