package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

//go:embed load_baseline.py
var loadBaselineSource string

// benchLoad times the loading of A from a warm page cache, at a size and a tenth of
// it. The .npy has the given size; the formats that are slow to write have less.
func benchLoad(p programs, rounds int, megabytes int) error {
	if megabytes < 1 {
		return errors.New("-load must be at least 1")
	}
	dir, err := os.MkdirTemp("", "cbamp-load")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	fmt.Println("| file | A, MB | seconds | baseline | its seconds | times as fast (range) | peak MB |")
	fmt.Println("|---|---|---|---|---|---|---|")
	for _, format := range []struct {
		name, file, baseline string
		share                float64
	}{
		{".npy", "A.npy", "numpy.load", 1},
		{"compressed .mat", "A.mat", "scipy.io.loadmat", 0.25},
		{"text", "A.csv", "numpy.loadtxt", 0.05},
	} {
		for _, scale := range []float64{0.1, 1} {
			rows := math.Ceil(math.Sqrt(float64(megabytes) * 1e6 * format.share * scale / 32))
			path := filepath.Join(dir, format.file)
			if _, err := p.loadBaseline("write", path, fmt.Sprint(int(rows))); err != nil {
				return err
			}
			ours, theirs, peak, err := p.timeLoads(path, rounds)
			if err != nil {
				return err
			}
			ratios := make([]float64, rounds)
			for i := range ratios {
				ratios[i] = theirs[i] / ours[i]
			}
			fmt.Printf("| %s | %.4g | %.3g | %s | %.3g | %.2f (%.2f–%.2f) | %.0f |\n", format.name, 32*rows*rows/1e6, median(ours),
				format.baseline, median(theirs), median(ratios), slices.Min(ratios), slices.Max(ratios), peak/1e6)
		}
	}
	return nil
}

// timeLoads runs the two sides in turn, each in a new process.
func (p programs) timeLoads(path string, rounds int) (ours, theirs []float64, peakBytes float64, err error) {
	for range rounds {
		text, err := p.loadBaseline("read", path)
		if err != nil {
			return nil, nil, 0, err
		}
		seconds, err := strconv.ParseFloat(string(bytes.TrimSpace(text)), 64)
		if err != nil {
			return nil, nil, 0, err
		}
		cmd := exec.Command(p.ampctl, "solve", "-A", path, "-y", path+".y.npy", "--prior", "bernoulli-gaussian:rho=0.1,var=1",
			"--noise", "1", "--method", "amp", "--iterations", "1", "--json")
		if text, err = output(cmd); err != nil {
			return nil, nil, 0, err
		}
		var summary struct{ Seconds struct{ Load float64 } }
		if err := json.Unmarshal(text, &summary); err != nil {
			return nil, nil, 0, err
		}
		ours, theirs, peakBytes = append(ours, summary.Seconds.Load), append(theirs, seconds), max(peakBytes, peakMemory(cmd.ProcessState))
	}
	return ours, theirs, peakBytes, nil
}

func (p programs) loadBaseline(args ...string) ([]byte, error) {
	cmd := exec.Command(p.python, append([]string{"-"}, args...)...)
	cmd.Stdin = strings.NewReader(loadBaselineSource)
	return output(cmd)
}
