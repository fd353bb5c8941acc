package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// callAllowance is the milliseconds that a call from Python may cost, beside two copies of A.
const callAllowance = 30

func pythonCall(t *table) {
	for _, n := range []int{100, pick(t, 4000, 200)} {
		var oneCopy float64
		ours := t.side("", func() (call float64, err error) {
			cmd := exec.Command(t.python, "-B", filepath.Join(t.root, "bench", "call_baseline.py"), fmt.Sprint(n), fmt.Sprint(pick(t, 9, 1)))
			cmd.Env = append(os.Environ(), "AMPCTL="+t.ampctl)
			text, err := output(cmd)
			if err == nil {
				_, err = fmt.Sscan(string(text), &call, &oneCopy)
			}
			return call, err
		})
		bound := t.side(fmt.Sprintf("%d ms and two copies of A", callAllowance), func() (float64, error) { return callAllowance + 2*oneCopy, nil })
		t.add(row{work: fmt.Sprintf("a call from Python, beyond the solve, N = %d", n), ours: ours, baseline: bound, ofTime: true})
	}
}
