package priors

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

const modulePath = "github.com/cbamp/cbamp"

var (
	ownModuleLine = regexp.MustCompile(`(?m)^module ` + regexp.QuoteMeta(modulePath) + `\r?$`)
	requireLine   = regexp.MustCompile(`(?m)^(require)?\s*` + regexp.QuoteMeta(modulePath) + ` v`)
)

// moduleFiles returns what lets the scaffold's folder import cbamp, and any commands
// that are left to the user. A new module takes cbamp from its source on this machine,
// with the same dependencies, so it builds wherever ampctl did, with no network.
func (s scaffold) moduleFiles() (files []atomicfile.File, steps []string, err error) {
	if _, around := enclosingModule(s.dir); ownModuleLine.Match(around) || requireLine.Match(around) {
		return nil, nil, nil
	}
	file := func(name, text string) atomicfile.File { return atomicfile.Text(filepath.Join(s.dir, name), text) }
	moduleLine, requirement := "module "+s.Noun+"s/"+s.Name, fmt.Sprintf("\nrequire %s v0.0.0\n", modulePath)
	source, mod := findSource()
	if source == "" {
		return []atomicfile.File{file("go.mod", moduleLine+"\n\ngo 1.26.0\n"+requirement)}, []string{
			fmt.Sprintf("go mod edit -C %s -replace %s=FULL_PATH_OF_YOUR_CBAMP_CHECKOUT", asTyped(s.dir), modulePath),
			"go mod tidy -C " + asTyped(s.dir),
		}, nil
	}
	sums, err := os.ReadFile(filepath.Join(source, "go.sum"))
	if err != nil {
		return nil, nil, err
	}
	text := ownModuleLine.ReplaceAllLiteralString(string(mod), moduleLine) + requirement + fmt.Sprintf("\nreplace %s => %q\n", modulePath, source)
	return []atomicfile.File{file("go.mod", text), file("go.sum", string(sums))}, nil, nil
}

// findSource looks for cbamp where this program was built, where it is run, and where it lies.
func findSource() (root string, mod []byte) {
	places := []string{"."}
	if _, built, _, _ := runtime.Caller(0); filepath.IsAbs(built) { // not so under -trimpath
		places = []string{built, "."}
	}
	if program, err := os.Executable(); err == nil {
		places = append(places, program)
	}
	for _, place := range places {
		if root, mod := enclosingModule(place); ownModuleLine.Match(mod) {
			return root, mod
		}
	}
	return "", nil
}

// enclosingModule returns the nearest go.mod at or above a path, which need not exist.
func enclosingModule(path string) (root string, mod []byte) {
	root, err := filepath.Abs(path)
	for ; err == nil; root = filepath.Dir(root) {
		if mod, err := os.ReadFile(filepath.Join(root, "go.mod")); err == nil {
			return root, mod
		}
		if root == filepath.Dir(root) {
			break
		}
	}
	return "", nil
}
