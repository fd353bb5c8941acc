package main

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

// module writes one in which b uses a.T, given the bodies of a and of an internal package.
func module(t *testing.T, public, internal string) string {
	dir := t.TempDir()
	err := os.CopyFS(dir, fstest.MapFS{
		"go.mod":              {Data: []byte("module example.org/m\ngo 1.26\n")},
		"a/a.go":              {Data: []byte("package a\n" + public)},
		"b/b.go":              {Data: []byte("package b\nimport \"example.org/m/a\"\nfunc Use(a.T) {}")},
		"internal/core/in.go": {Data: []byte("package core\n" + internal)},
	})
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestCompare(t *testing.T) {
	const (
		alias = "import \"example.org/m/internal/core\"\ntype T = core.U\nfunc New() *T { return nil }"
		whole = "type U struct{ X int }\nfunc (U) M() {}"
	)
	defined := module(t, "type T struct{ X int }\nfunc (T) M() {}\nfunc New() *T { return nil }", "func Gone() {}")
	moved := module(t, alias, whole)
	for _, c := range []struct{ name, now, want string }{
		{"moved", moved, ""},
		{"moved and extended", module(t, alias, whole+"\nfunc (U) N() {}"), ""},
		{"moved with another field", module(t, alias, "type U struct{ X string }\nfunc (U) M() {}"), "X: changed from int to string"},
		{"moved without its method", module(t, alias, "type U struct{ X int }"), "M: removed"},
		{"without its function", module(t, "type T struct{ X int }\nfunc (T) M() {}", ""), "New: removed"},
	} {
		for _, old := range []string{defined, moved} {
			breaks, err := compare(old, c.now)
			if got := strings.Join(breaks, "\n"); err != nil || !strings.Contains(got, c.want) || c.want == "" && got != "" {
				t.Errorf("%s: got %q and error %v, want %q", c.name, got, err, c.want)
			}
		}
	}
}
