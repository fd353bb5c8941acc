package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
)

// detection times stacks of 16-QAM on one thread, beside plain EP in Numba. Neither side's loading or compiling counts.
func detection(t *table) {
	if !t.has("numba") {
		fmt.Println("Numba is not installed, so the rows of detection are left out.")
		return
	}
	for _, link := range []struct{ n, snr, vectors int }{{4, 22, 20000}, {8, 21, 8000}, {16, 20, 2000}} {
		file, result := filepath.Join(t.dir, fmt.Sprint("link", link.n, ".npz")), filepath.Join(t.dir, "soft.npz")
		vectors, at := pick(t, link.vectors, 20), len(t.rows)
		var noise float64
		t.check(t.script("detect_baseline.py", []any{"draw", file, link.n, link.snr, vectors}, &noise))
		rates := func(ms, errors float64) string {
			return fmt.Sprintf("(%.0f a second, %.2f%% wrong)", 1e3*float64(vectors)/ms, 100*errors)
		}
		ours := t.side("", func() (float64, error) {
			text, err := output(exec.Command(t.ampctl, "detect", "-H", file+":H", "-y", file+":y", "--order", "16", "--noise", fmt.Sprint(noise), "--threads", "1", "-o", result, "--json"))
			if err != nil {
				return 0, err
			}
			var summary struct{ Seconds struct{ Detect float64 } }
			if err := json.Unmarshal(text, &summary); err != nil {
				return 0, err
			}
			ms, errors := 1e3*summary.Seconds.Detect, 0.0
			err = t.script("detect_baseline.py", []any{"score", file, result}, &errors)
			t.rows[at].work = fmt.Sprintf("detecting %d vectors of %d×%[2]d at %d dB %s", vectors, link.n, link.snr, rates(ms, errors))
			return ms, err
		})
		var theirs *side
		theirs = t.side("", func() (ms float64, err error) {
			var errors float64
			err = t.script("detect_baseline.py", []any{"time", file}, &ms, &errors)
			theirs.name = "plain EP in Numba " + rates(ms, errors)
			return ms, err
		})
		t.add(row{ours: ours, baseline: theirs})
	}
}
