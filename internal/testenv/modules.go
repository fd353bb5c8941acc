package testenv

import (
	"strings"
	"testing"
)

// PythonWith is [Python] for a script that needs further modules, such as "h5py pandas".
func PythonWith(t testing.TB, modules string, args ...string) string {
	t.Helper()
	const missing = "import sys, importlib.util as u; print(*(m for m in sys.argv[1:] if not u.find_spec(m)))"
	if absent := strings.TrimSpace(Python(t, append([]string{"-c", missing}, strings.Fields(modules)...)...)); absent != "" {
		t.Skip("needs the Python modules", absent)
	}
	return Python(t, args...)
}
