package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// mri solves a quarter of a measured slice's spectrum, beside SigPy's L1WaveletRecon.
func mri(t *table) {
	slice := filepath.Join(t.root, "..", "shared", "data", "measured", "se_t1_sag_data.mat")
	if _, err := os.Stat(slice); err != nil {
		fmt.Printf("The MRI row is left out, for lack of its data: %v.\n", err)
		return
	}
	if !t.has("sigpy.mri") {
		fmt.Println("SigPy is not installed, so the MRI row is left out.")
		return
	}
	file := filepath.Join(t.dir, "mri.npz")
	var weight float64
	t.check(t.script("mri_baseline.py", []any{"prepare", file, slice, pick(t, 100, 2)}, &weight))
	ours, nmse := t.answer([]string{"--fourier", "256x256", "--centered", "--wavelet", "db4", "--rows", file + ":mask", "-y", file + ":y", "--truth", file + ":x"})
	var theirs *side
	theirs = t.side("", func() (ms float64, err error) {
		var theirNMSE float64
		err = t.script("mri_baseline.py", []any{"time", file, weight, pick(t, 100, 2)}, &ms, &theirNMSE)
		theirs.name = fmt.Sprintf("SigPy's L1WaveletRecon (NMSE %+.1f dB)", theirNMSE-nmse)
		return ms, err
	})
	t.add(row{work: "an MRI slice, 256×256", ours: ours, baseline: theirs})
}
