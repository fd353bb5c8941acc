package internal_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/cbamp/cbamp/"

// layers lists folders from the lowest up. A package belongs to the longest that holds it.
var layers = [][]string{
	{"internal/base", "python"},
	{"internal/linalg"},
	{"internal/density"},
	{"denoisers", "likelihood", "framework/linop"},
	{"internal/solver"},
	{"detect"},
	{"framework", "graph", "plugins"},
	{"ep"},
	{"internal/experiment"},
	{"validation"},
	{"internal/app"},
	{"cmd", "bench", "examples", "plugins/examples"},
	{"internal/test"},
}

// confined lists the libraries that a program which only solves must not link, with who may.
var confined = map[string]string{"google.golang.org/grpc": "plugins", "gonum.org/v1/plot": "internal/app/report"}

func within(name, folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }

func layerOf(t *testing.T, name string) (layer int) {
	var longest int
	for k, folders := range layers {
		for _, folder := range folders {
			if within(name, folder) && len(folder) > longest {
				layer, longest = k, len(folder)
			}
		}
	}
	assert.Positive(t, longest, "%s is in no layer", name)
	return layer
}

func TestImportsOnlyGoDown(t *testing.T) {
	var seen int
	require.NoError(t, fs.WalkDir(os.DirFS(".."), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", ".ci", "testdata"}, entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") || entry.IsDir() {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../"+name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if own, ok := strings.CutPrefix(imported, module); ok {
				seen++
				assert.LessOrEqual(t, layerOf(t, own), layerOf(t, path.Dir(name)), "%s imports %s, from a higher layer", name, own)
			}
			for library, folder := range confined {
				assert.True(t, !within(imported, library) || within(name, folder) || within(name, "examples"), "%s imports %s, which only %s may", name, library, folder)
			}
		}
		return nil
	}))
	assert.Greater(t, seen, 100)
}
