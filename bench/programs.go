package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/kernel"
	"github.com/cbamp/cbamp/internal/python"
)

//go:embed numpy_baseline.py
var baselineSource string

// programs runs the two sides of the comparison.
type programs struct {
	ampctl, python, problem string
}

func prepare(dir string) (programs, error) {
	interpreter, err := python.WithSciPy()
	if err != nil {
		return programs{}, err
	}
	p := programs{filepath.Join(dir, "ampctl.exe"), interpreter, filepath.Join(dir, "problem")}
	_, err = output(exec.Command("go", "build", "-o", p.ampctl, "github.com/cbamp/cbamp/cmd/ampctl"))
	return p, err
}

func (p programs) draw(n int) error {
	_, err := output(exec.Command(p.ampctl, "demo", "--n", strconv.Itoa(n), "-o", p.problem))
	return err
}

// solve returns the mean time of an iteration, set-up included, and the peak memory.
func (p programs) solve(kernelName string, iterations int) (milliseconds, peakBytes float64, err error) {
	cmd := exec.Command(p.ampctl, "solve", filepath.Join(p.problem, "solve.toml"), "--tol", "0", "--iterations", strconv.Itoa(iterations), "--json")
	cmd.Env = append(os.Environ(), kernel.Variable+"="+kernelName)
	text, err := output(cmd)
	if err != nil {
		return 0, 0, err
	}
	var summary struct {
		Iterations float64
		Seconds    struct{ Iterate float64 }
	}
	if err := json.Unmarshal(text, &summary); err != nil {
		return 0, 0, err
	}
	return 1e3 * summary.Seconds.Iterate / summary.Iterations, peakMemory(cmd.ProcessState), nil
}

// baseline returns the median time of an iteration, in milliseconds.
func (p programs) baseline(n, iterations int) (float64, error) {
	cmd := exec.Command(p.python, "-", strconv.Itoa(n), "--iterations", strconv.Itoa(iterations))
	cmd.Stdin = strings.NewReader(baselineSource)
	// Left to itself, OpenBLAS takes its best kernel and every core.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "OPENBLAS_") || strings.HasPrefix(setting, "OMP_NUM_THREADS=")
	})
	text, err := output(cmd)
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(string(bytes.TrimSpace(text)), 64)
}

func output(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	text, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return text, nil
}
