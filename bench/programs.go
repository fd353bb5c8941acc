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

func output(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	text, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s%s", cmd, err, text, &stderr)
	}
	return text, nil
}
