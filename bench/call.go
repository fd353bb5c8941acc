package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/cbamp/cbamp/python"
)

// installPackage lays out the Python package with its shared library, as a wheel has it. Building that needs a C compiler.
func (t *table) installPackage() (folder string) {
	folder = filepath.Join(t.dir, "site")
	t.check(os.CopyFS(folder, python.Files))
	name := map[string]string{"windows": "libampctl.dll", "darwin": "libampctl.dylib"}[runtime.GOOS]
	if name == "" {
		name = "libampctl.so"
	}
	build := exec.Command("go", "build", "-C", t.root, "-trimpath", "-buildmode=c-shared", "-tags=library,netgo,osusergo",
		"-o", filepath.Join(folder, "cbamp", name), "./cmd/ampctl")
	build.Env = append(os.Environ(), "CGO_ENABLED=1")
	_, err := output(build)
	t.check(err)
	return folder
}

// pythonCall compares whole calls, as the user of a notebook would time them.
func pythonCall(t *table) {
	site, sizes := t.installPackage(), []int{100, 1000, 4000, 12000}
	for _, n := range sizes[:pick(t, len(sizes), 1)] {
		var theirs, byColumns float64
		var peer *side
		ours := t.side("row order", func() (ms float64, err error) {
			var size, excess float64
			err = t.scriptWith([]string{"PYTHONPATH=" + site, "AMPCTL="}, "notebook_baseline.py", []any{n}, &size, &ms, &theirs, &byColumns, &excess)
			peer.name = fmt.Sprintf("a notebook's AMP, stopped at its best (NMSE %+.2f dB)", -excess)
			return ms, err
		})
		peer = t.side("", func() (float64, error) { return theirs, nil })
		t.add(row{work: fmt.Sprintf("a whole call from Python, N = %d", n), ours: ours, baseline: peer})
		t.add(row{work: "the same, with A in column order", ours: t.side("", func() (float64, error) { return byColumns, nil }), baseline: ours, ofTime: true})
	}
}
