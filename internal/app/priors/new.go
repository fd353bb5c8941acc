package priors

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"text/template"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

//go:embed templates
var templates embed.FS

// scaffold is a new plugin's names, and where it goes.
type scaffold struct {
	Kind
	File   string // NAME as it was typed
	Name   string // in a SPEC
	Class  string // in Python
	Module string
	dir    string
}

// New writes a working prior or likelihood of that name to dir, and tells out what to do next.
// An empty dir is this folder for Python, and the name for Go.
func (k Kind) New(ctx context.Context, out io.Writer, name, lang, dir string) error {
	s := scaffold{Kind: k, File: name, Name: strings.ToLower(name), Module: modulePath}
	if err := k.checkName(s.Name); err != nil {
		return fmt.Errorf("%w; choose another name", err)
	}
	for word := range strings.FieldsFuncSeq(s.Name, func(c rune) bool { return c == '-' || c == '_' }) {
		s.Class += strings.ToUpper(word[:1]) + word[1:]
	}
	s.Class = strings.TrimSuffix(s.Class, k.class) + k.class // and so never a keyword
	switch strings.ToLower(lang) {
	case "python", "py":
		s.dir = cmp.Or(dir, ".")
		script := s.fromTemplate(s.File+".py", "plugin.py.tmpl")
		return s.write(ctx, out, []atomicfile.File{script}, s.checkCommand(script.Path))
	case "go":
		s.dir = cmp.Or(dir, s.File)
		return s.inGo(ctx, out)
	}
	return fmt.Errorf("%s new needs --lang go or --lang python, not %q", k.Noun, lang)
}

func (s scaffold) inGo(ctx context.Context, out io.Writer) error {
	entries, _ := os.ReadDir(s.dir) // write reports a folder that cannot be used
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".go" {
			return fmt.Errorf("%s already holds %s, and a Go %s needs a folder of its own; choose another with -o", s.dir, entry.Name(), s.Noun)
		}
	}
	files := []atomicfile.File{s.fromTemplate("main.go", "main.go.tmpl"), s.fromTemplate("main_test.go", "main_test.go.tmpl")}
	module, steps, err := s.moduleFiles()
	if err != nil {
		return err
	}
	program := s.File
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	steps = append(steps, fmt.Sprintf("go build -C %s -o %s", asTyped(s.dir), program), s.checkCommand(filepath.Join(s.dir, program)))
	return s.write(ctx, out, append(files, module...), steps...)
}

func (s scaffold) checkCommand(plugin string) string {
	return fmt.Sprintf("ampctl %s check --plugin %s --%[1]s %[3]s", s.Noun, asTyped(plugin), s.Name)
}

func (s scaffold) fromTemplate(name, source string) atomicfile.File {
	return atomicfile.File{Path: filepath.Join(s.dir, name), Write: func(w io.Writer) error {
		return template.Must(template.ParseFS(templates, "templates/"+s.Noun+"/"+source)).Execute(w, s)
	}}
}

func (s scaffold) write(ctx context.Context, out io.Writer, files []atomicfile.File, nextSteps ...string) error {
	for _, file := range files {
		if _, err := os.Lstat(file.Path); err == nil {
			return fmt.Errorf("%s already exists, and nothing was written; choose another name, or another folder with -o", file.Path)
		}
	}
	if err := os.MkdirAll(s.dir, 0o777); err != nil {
		return err
	}
	if err := atomicfile.WriteContext(ctx, files...); err != nil {
		return err
	}
	for _, file := range files {
		fmt.Fprintln(out, "wrote", file.Path)
	}
	fmt.Fprintf(out, "Next:\n  %s\n", strings.Join(nextSteps, "\n  "))
	return nil
}

var plainPath = regexp.MustCompile(`^[\pL\pN_./:+-]+$`)

// asTyped spells a path so that a shell reads it as one word.
func asTyped(path string) string {
	switch {
	case plainPath.MatchString(filepath.ToSlash(path)):
		return path
	case runtime.GOOS == "windows":
		return `"` + path + `"`
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
