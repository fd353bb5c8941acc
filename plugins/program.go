package plugins

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/python"
	pythonsource "github.com/cbamp/cbamp/python"
)

const (
	pythonVariable = python.Variable

	// exitUnfitPython is how python/launch.py says that the interpreter will not do.
	exitUnfitPython = 78
)

// program is the file of a plugin, and the way to run it.
type program struct {
	path   string
	python string // the interpreter, if path is a script

	server Server // if set, nothing is run
}

func findProgram(config Config) (program, error) {
	p := program{path: config.Path, server: config.Server}
	if p.server != nil || config.Handler != nil {
		if config.SHA256 != "" {
			return p, errors.New("it runs already, and has no file whose SHA-256 could be checked")
		}
		return p, nil
	}
	if p.path == "" {
		return p, errors.New("its path is empty")
	}
	if filepath.Base(p.path) == p.path {
		p.path = "." + string(filepath.Separator) + p.path // or exec would search PATH
	}
	info, err := os.Stat(p.path)
	extension := strings.ToLower(filepath.Ext(p.path))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return p, fmt.Errorf("%w; a plugin is named by its path, and is not looked up on PATH", fs.ErrNotExist)
	case err != nil:
		return p, errors.Unwrap(err)
	case info.IsDir():
		return p, errors.New("it is a folder; name a .py script, or the program that go build makes")
	case !info.Mode().IsRegular():
		return p, errors.New("it is a pipe or device, not a file")
	case extension == ".go":
		return p, errors.New("it is Go source; name the program that go build makes of it")
	}
	if config.SHA256 != "" {
		if err := checkHash(p.path, config.SHA256); err != nil {
			return p, err
		}
	}
	if extension == ".py" {
		p.python, err = python.Interpreter()
	}
	return p, err
}

func checkHash(path, want string) error {
	want = strings.ToLower(strings.TrimSpace(want))
	if sum, err := hex.DecodeString(want); err != nil || len(sum) != sha256.Size {
		return fmt.Errorf("a SHA-256 is 64 hexadecimal digits, not %q", want)
	}
	got, err := atomicfile.SHA256(path)
	if err == nil && got != want {
		return fmt.Errorf("its SHA-256 is %s, not %s, so it was not run", got, want)
	}
	return err
}

// command puts what the program needs in the private folder, and returns its command line.
func (p program) command(folder string) (*exec.Cmd, error) {
	if p.python == "" {
		return exec.Command(p.path), nil
	}
	if err := os.CopyFS(filepath.Join(folder, "python"), pythonsource.Files); err != nil {
		return nil, err
	}
	// Unbuffered, so that what it printed is not lost when it dies.
	return exec.Command(p.python, "-u", filepath.Join(folder, "python", "launch.py"), p.path), nil
}

func (p program) startHint() string {
	if p.python != "" {
		return "a Python plugin must reach cbamp.serve(…)"
	}
	return "is it a cbamp plugin? In Go, main must reach plugins.Serve"
}

func (p program) explain(err error) error {
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		err = pathError.Err
	}
	switch {
	case p.python != "":
		return fmt.Errorf("cannot run %s: %w; name another interpreter in %s", p.python, err, pythonVariable)
	case errors.Is(err, fs.ErrNotExist):
		return errors.New("cannot run it: the interpreter or loader that it names does not exist")
	}
	return fmt.Errorf("cannot run it: %w; a plugin is a script that ends in .py, or an executable program built for %s/%s", err, runtime.GOOS, runtime.GOARCH)
}
