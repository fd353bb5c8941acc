package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"

	"github.com/cbamp/cbamp/internal/base/python"
)

// programs is what every row needs.
type programs struct {
	ampctl, python string
	root, dir      string // the checkout, and a temporary folder
	quick          bool
}

func prepare(dir string, quick bool) (programs, error) {
	interpreter, err := python.WithSciPy()
	if err != nil {
		return programs{}, err
	}
	root, err := output(exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/cbamp/cbamp"))
	if err != nil {
		return programs{}, err
	}
	p := programs{filepath.Join(dir, "ampctl.exe"), interpreter, string(bytes.TrimSpace(root)), dir, quick}
	_, err = output(exec.Command("go", "build", "-C", p.root, "-o", p.ampctl, "./cmd/ampctl"))
	return p, err
}

// build returns the ampctl of an earlier commit, which needs a full clone.
func (t *table) build(commit string) string {
	source, program := filepath.Join(t.dir, commit), filepath.Join(t.dir, commit+".exe")
	for _, cmd := range []*exec.Cmd{
		exec.Command("git", "clone", "--quiet", "--shared", "--no-checkout", t.root, source),
		exec.Command("git", "-C", source, "checkout", "--quiet", commit),
		exec.Command("go", "build", "-C", source, "-o", program, "./cmd/ampctl"),
	} {
		_, err := output(cmd)
		t.check(err)
	}
	return program
}

func output(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	text, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s%s", cmd, err, text, &stderr)
	}
	return text, nil
}
