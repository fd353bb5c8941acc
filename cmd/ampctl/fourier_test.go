package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func sampled(file string) string {
	return fmt.Sprintf("solve --json --rows %s:rows -y %[1]s:y --truth %[1]s:x ", file)
}

func TestCenteredSpectrum(t *testing.T) {
	inFolderWith(t, "centered.npz")
	require.NoError(t, os.WriteFile("us.toml", []byte("centered = true"), 0o600))
	require.NoError(t, os.WriteFile("uk.toml", []byte("centred = true"), 0o600))
	for _, flags := range []string{"--centered", "--centred", "us.toml", "uk.toml"} {
		assert.Less(t, ampctl(t, sampled("centered.npz")+"--fourier 32x48 "+flags).json(t, 0)["nmse_db"], -100.0, flags)
	}
	assert.Contains(t, ampctl(t, "solve -A centered.npz:rows -y centered.npz:y --centered").stderr, "apply to --fourier")
}

func TestRowsFromOne(t *testing.T) {
	inFolderWith(t, "rows_from_one.npz")
	require.NoError(t, os.WriteFile("run.toml", []byte("index_base = 1"), 0o600))
	save(t, "rows.mat", read(t, "rows_from_one.npz:rows"))
	line := sampled("rows_from_one.npz") + "--fourier 2.56e2 --rows rows.mat "
	for _, flags := range []string{"--index-base 1", "run.toml"} {
		got := ampctl(t, line+flags).json(t, 0)
		assert.Less(t, got["nmse_db"], -42.0, flags)
		assert.Empty(t, got["warnings"])
	}
	assert.Contains(t, ampctl(t, line).stderr, "give --index-base 1")
	assert.NotContains(t, ampctl(t, line+"--index-base 0").stderr, "--index-base")
	assert.Contains(t, ampctl(t, line+"--index-base 2").stderr, "must be 0 or 1")
}

const centeredProblems = `
import numpy as np
from numpy.fft import fftn, fftshift, ifftshift
rng = np.random.default_rng(1)
for shape in [(127,), (10, 15), (5, 6, 7)]:
    axes, size = tuple(range(len(shape))), shape + (2,)
    x = (rng.normal(size=size) + 1j * rng.normal(size=size)) * (rng.random(size) < 0.05)
    y = fftshift(fftn(ifftshift(x, axes), axes=axes, norm="ortho"), axes)
    mask = rng.random(shape) < 0.6
    name = "x".join(map(str, shape))
    np.savez(name + "-one", rows=np.flatnonzero(mask), y=y[mask][:, 0], x=x[..., 0])
    np.savez(name + "-batch", rows=mask, y=y, x=x)
`

func TestCenteredAgreesWithNumPy(t *testing.T) {
	testenv.Long(t)
	t.Chdir(t.TempDir())
	testenv.Python(t, "-c", centeredProblems)
	for _, size := range []string{"127", "10x15", "5x6x7"} {
		for _, file := range []string{size + "-one.npz", size + "-batch.npz"} {
			got := ampctl(t, sampled(file)+"--centered -o x.npz --fourier "+size).json(t, 0)
			assert.Less(t, got["nmse_db"], -100.0, file)
			assert.Equal(t, shapeOf(t, file+":x"), shapeOf(t, "x.npz:variance"), file)
		}
	}
	volume := sampled("5x6x7-one.npz") + "--centered --fourier 5x6x7 "
	assert.Contains(t, ampctl(t, volume+"-o x.csv").stderr, "x is 5×6×7, and cannot be written to x.csv")
	require.Equal(t, 0, ampctl(t, volume+"--report x.html").status)
	assert.Equal(t, 3, strings.Count(text(t, "x.html"), "the largest values along axis"))
}

func shapeOf(t *testing.T, file string) []int {
	a, err := arrayio.Options{Whole: true}.Read(arrayio.ParseRef(file))
	require.NoError(t, err)
	return a.Shape
}

func TestWindowsWaveletsAndHoldout(t *testing.T) {
	inFolderWith(t, "rows_from_one.npz", "centered.npz")
	require.NoError(t, os.WriteFile("run.toml", []byte("windows = 64\nholdout = 0.25"), 0o600))
	record := sampled("rows_from_one.npz") + "--fourier 256 --index-base 1 "
	windowed, whole := ampctl(t, record+"run.toml").json(t, 0), ampctl(t, record+"run.toml --windows off").json(t, 0)
	assert.EqualValues(t, 64, windowed["windows"])
	assert.NotContains(t, whole, "windows")
	// Pure tones are sparse in the whole record, and the held-out error shows that without the truth.
	assert.Less(t, whole["holdout"].(map[string]any)["error"], windowed["holdout"].(map[string]any)["error"])

	image := sampled("centered.npz") + "--fourier 32x48 --centered "
	assert.Equal(t, "haar:2", ampctl(t, image+"--wavelet Haar:2 --report x.html").json(t, 0)["wavelet"])
	assert.Contains(t, text(t, "x.html"), "Zero filling")
	named := ampctl(t, image+"--wavelet haar:2 --method amp --intercept --iterations 3").json(t, 0)
	assert.Equal(t, []any{"haar:2", "amp"}, []any{named["wavelet"], named["method"]})
	for flags, want := range map[string]string{
		"--windows 8": "one dimension", "--windows long": "auto, off or a length", "--wavelet db4:0": "number of levels", "--wavelet sym4": "use haar",
		"--holdout 10": "between 0 and 1", "--prior markov --method ep": "needs a separable prior",
	} {
		assert.Contains(t, ampctl(t, image+flags).stderr, want, flags)
	}
	for _, line := range []string{"predict --alpha 0.5 --noise 0.01", "threshold", "validate", "prior check", "prior eval --r 1 --sigma 1"} {
		assert.Contains(t, ampctl(t, line+" --prior neighbors").stderr, "needs a separable prior", line)
	}
}
