package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func offlineGo(t *testing.T, dir string, args ...string) {
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
}

// assertPasses runs prior check, and requires that the given checks were made.
func assertPasses(t *testing.T, plugin, spec string, names ...string) {
	o := ampctl(t, "prior check", "--plugin", plugin, "--prior", spec)
	assert.Equal(t, outcome{0, o.stdout, ""}, o)
	for _, name := range names {
		assert.Regexp(t, "(?m)^"+name+" +ok ", o.stdout)
	}
}

// The ring example is checked in its own package.
func TestPythonExamplePlugin(t *testing.T) {
	testenv.PluginPython(t)
	assertPasses(t, "../../plugins/examples/spike_slab.py", "spike-slab", "sampler", "log-z-level", "components", "marginals", "learner")
}

// The tutorial's test covers the Python template.
func TestNewGoPriorBuildsOffline(t *testing.T) {
	testenv.Thorough(t)
	t.Chdir(t.TempDir())
	o := ampctl(t, "prior new My-prior --lang go -o", "a b")
	require.Equal(t, 0, o.status, o.stderr)
	if strings.Contains(o.stdout, "go mod edit") {
		t.Skip("needs to know where its source is, which -trimpath hides")
	}
	if runtime.GOOS != "windows" {
		assert.Contains(t, o.stdout, "go build -C 'a b' -o My-prior\n")
	}
	offlineGo(t, "a b", "build", "-ldflags=-s", "-o", "p.exe")
	assertPasses(t, "a b/p.exe", "my-prior", "sampler", "log-z-level")
	offlineGo(t, "a b", "test", "-vet=off", "-ldflags=-s")
}

func TestNewGoPriorJoinsAModuleThatHasCbamp(t *testing.T) {
	const modulePath = "github.com/cbamp/cbamp"
	for _, mod := range []string{"module " + modulePath + "\n", "module m\n\nrequire (\n\t" + modulePath + " v1.0.0\n)\n"} {
		t.Chdir(t.TempDir())
		require.NoError(t, os.WriteFile("go.mod", []byte(mod), 0o600))
		require.Equal(t, 0, ampctl(t, "prior new p --lang go").status)
		assert.FileExists(t, "p/main.go")
		assert.NoFileExists(t, "p/go.mod")
	}
}

func TestPriorNewRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	mine := []string{"p.py", "code/x.go", "module/go.mod"}
	for _, path := range mine {
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(path, []byte("mine"), 0o600))
	}
	for line, want := range map[string]string{
		"p --lang python":        "p.py already exists",
		"p --lang go -o code":    "already holds x.go",
		"p --lang go -o module":  "go.mod already exists",
		"p --lang rust":          "--lang go or --lang python",
		"../p --lang python":     "choose another name",
		"gaussian --lang python": `already is a prior named "gaussian"`,
		"--lang go":              "one NAME",
	} {
		o := ampctl(t, "prior new "+line)
		assert.Equal(t, exitBadInput, o.status, line)
		assert.Contains(t, o.stderr, want, line)
	}
	for _, path := range mine {
		assert.Equal(t, "mine", text(t, path))
	}
	assert.NoFileExists(t, "module/main.go")
}
