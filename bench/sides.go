package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// solve is the mean iteration of a whole solve, its set-up and final checks included.
func (t *table) solve(kernelName string, problem []string, iterations int, flags ...string) *side {
	return t.solveWith(t.ampctl, kernelName, problem, iterations, flags...)
}

func (t *table) solveWith(ampctl, kernelName string, problem []string, iterations int, flags ...string) *side {
	args := slices.Concat([]string{"solve", "--json", "--method", "amp", "--tol", "0", "--iterations", strconv.Itoa(iterations)}, problem, flags)
	return t.side("", func() (float64, error) {
		cmd := exec.Command(ampctl, args...)
		if kernelName != "" {
			cmd.Env = append(os.Environ(), kernel.Variable+"="+kernelName)
		}
		text, err := output(cmd)
		if err != nil {
			return 0, err
		}
		var summary outcome
		err = json.Unmarshal(text, &summary)
		return 1e3 * summary.Seconds.Iterate / float64(summary.Iterations), err
	})
}

// sweep is the time of the whole command, over its number of trials.
func (t *table) sweep(n, trials, threads int) *side {
	file, results := filepath.Join(t.dir, "sweep.toml"), filepath.Join(t.dir, "sweep")
	t.check(os.WriteFile(file, fmt.Appendf(nil, "n = %d\ntrials = %d\nalpha = 0.5\nmethods = ['amp']\nprior = '%s'\nnoise = %g\n", n, trials, prior, noise), 0o600))
	return t.side("", func() (float64, error) {
		if err := os.RemoveAll(results); err != nil { // or it would resume
			return 0, err
		}
		start := time.Now()
		_, err := output(exec.Command(t.ampctl, "sweep", file, "-o", results, "--threads", strconv.Itoa(threads)))
		return milliseconds(start) / float64(trials), err
	})
}

// numpy runs a baseline, which prints its milliseconds.
func (t *table) numpy(script string, args ...any) *side {
	return t.side("NumPy", func() (ms float64, err error) {
		err = t.script(script, args, &ms)
		return ms, err
	})
}

// script runs one of this folder's, and scans the first numbers that it prints.
func (t *table) script(name string, args []any, numbers ...any) error {
	return t.scriptWith(nil, name, args, numbers...)
}

// scriptWith is script with some settings added to the environment.
func (t *table) scriptWith(settings []string, name string, args []any, numbers ...any) error {
	words := []string{"-B", filepath.Join(t.root, "bench", name)}
	for _, arg := range args {
		words = append(words, fmt.Sprint(arg))
	}
	cmd := exec.Command(t.python, words...)
	// Left to itself, OpenBLAS takes its best kernel and every core.
	cmd.Env = slices.DeleteFunc(append(os.Environ(), settings...), func(setting string) bool {
		return strings.HasPrefix(setting, "OPENBLAS_") || strings.HasPrefix(setting, "OMP_NUM_THREADS=")
	})
	text, err := output(cmd)
	if err == nil {
		_, err = fmt.Sscan(string(text), numbers...)
	}
	return err
}

// read is the median time to load that many bytes on every core, in the fastest of a few ways.
func (t *table) read(size int) *side {
	words, err := buffer.New(size / 8)
	t.check(err)
	for i := range words {
		words[i] = float64(i) // untouched pages would all be the same page
	}
	repeats := pick(t, min(max(7, 4_000_000_000/size), 200), 1)
	return t.side("", func() (float64, error) {
		team := parallel.NewTeam(0, math.MaxInt)
		defer team.Close()
		best := math.Inf(1)
		for _, streams := range []int{1, 2, 4, 8} {
			times := make([]float64, repeats)
			for k := range times {
				start := time.Now()
				kernel.Read(team, words, streams)
				times[k] = milliseconds(start)
			}
			best = min(best, median(times))
		}
		return best, nil
	})
}

// goBenchmark runs a package's own benchmark, which times both sides, and gets them from its metrics.
func (t *table) goBenchmark(folder, pattern, baselineName string, get func(metrics map[string]float64) (ours, baseline float64)) (ours, baseline *side) {
	program, dir := filepath.Join(t.dir, "test.exe"), filepath.Join(t.root, folder)
	_, err := output(exec.Command("go", "test", "-C", dir, "-c", "-vet=off", "-o", program))
	t.check(err)
	var theirs float64
	ours = t.side("", func() (mine float64, err error) {
		cmd := exec.Command(program, "-test.run=^$", "-test.benchtime=1x", "-test.bench=^Benchmark"+pattern)
		cmd.Dir = dir
		text, err := output(cmd)
		if err != nil {
			return 0, err
		}
		metrics, words := map[string]float64{}, strings.Fields(string(text))
		for k := 1; k < len(words); k++ {
			if value, err := strconv.ParseFloat(words[k-1], 64); err == nil {
				metrics[words[k]] = value
			}
		}
		if mine, theirs = get(metrics); !(mine > 0 && theirs > 0) || math.IsInf(theirs, 0) {
			return 0, fmt.Errorf("%s reported no times:\n%s", cmd, text)
		}
		return mine, nil
	})
	return ours, t.side(baselineName, func() (float64, error) { return theirs, nil })
}

func milliseconds(since time.Time) float64 { return 1e3 * time.Since(since).Seconds() }
