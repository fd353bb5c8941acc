package main

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/detect"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// inFolderWithLink has a 2×2 stack of vectors, which send the QPSK indices 0 to 3 twice through one 2×2 channel.
func inFolderWithLink(t *testing.T) (y []complex128) {
	t.Chdir(t.TempDir())
	points, err := detect.Constellation(4)
	require.NoError(t, err)
	h := []complex128{1, 0.5i, 0, 2}
	for x := range slices.Chunk(slices.Repeat(points, 2), 2) {
		y = append(y, x[0]+0.5i*x[1], 2*x[1])
	}
	for name, a := range map[string]arrayio.Array{
		"y.npy": arrayio.FromComplex(y, 2, 2, 2), "column.mat": arrayio.FromComplex(y[:2], 2, 1), "H.npy": arrayio.FromComplex(h, 2, 2),
		"each.mat": arrayio.FromComplex(slices.Repeat(h, 4), 2, 2, 2, 2), "runs.npy": arrayio.FromComplex(slices.Repeat(h, 2), 2, 1, 2, 2),
		"unclear.npy": arrayio.FromComplex(slices.Repeat(h, 2), 2, 2, 2), "wide.npy": arrayio.FromReal(make([]float64, 6), 3, 2),
		"variances.npy": arrayio.FromReal([]float64{0.1, 0.1, 0.1, 0.1}, 2, 2, 1), "white.npy": arrayio.FromReal([]float64{0.1, 0, 0, 0.1}, 2, 2),
		"complex.npy": arrayio.FromComplex([]complex128{0.1, 0, 0, 0.1}, 2, 2), "prior.npy": arrayio.FromReal(make([]float64, 16), 2, 2, 2, 2),
	} {
		save(t, name, a)
	}
	return y
}

func readWhole(t *testing.T, file string) arrayio.Array {
	a, err := arrayio.Options{Whole: true}.Read(arrayio.ParseRef(file))
	require.NoError(t, err)
	return a
}

func TestDetectTakesEveryShape(t *testing.T) {
	inFolderWithLink(t)
	assert.Equal(t, 4.0, ampctl(t, "detect -H H.npy -y y.npy --order 4 --noise 0.1 -o a.npz --json").json(t, 0)["vectors"])
	assert.Equal(t, arrayio.FromReal([]float64{0, 1, 2, 3, 0, 1, 2, 3}, 2, 2, 2), readWhole(t, "a.npz:indices"))
	assert.Contains(t, text(t, "a.npz"), "'descr': '<i8'")
	want := readWhole(t, "a.npz:llr")
	assert.Equal(t, []int{2, 2, 2, 2}, want.Shape)
	for _, flags := range []string{
		"-H each.mat --noise 0.1", "-H runs.npy --noise variances.npy", "-H H.npy --noise-covariance white.npy", "-H H.npy --noise complex.npy", "-H H.npy --noise 0.1 --prior-llr prior.npy",
	} {
		ampctl(t, "detect -y y.npy --order 4 -o b.mat --json "+flags).json(t, 0)
		assert.InDeltaSlice(t, want.Words, readWhole(t, "b.mat:llr").Words, 1e-9, flags)
	}
	ampctl(t, "detect -H H.npy -y column.mat --order 4 --noise 0.1 -o c.npy --json").json(t, 0)
	assert.Equal(t, arrayio.FromReal(want.Words[:4], 2, 2), readWhole(t, "c.npy"))
}

func TestDetectNamesAVectorWithNaNAndKeepsTheRest(t *testing.T) {
	y := inFolderWithLink(t)
	y[5] = complex(math.NaN(), 0)
	require.NoError(t, atomicfile.Write(arrayio.Copy("y.npy", arrayio.Named{Array: arrayio.FromComplex(y, 2, 2, 2)}, false)...))
	o := ampctl(t, "detect -H H.npy -y y.npy --order 4 --noise 0.1 --branches 0 -o a.npz --json")
	assert.Equal(t, []any{2.0}, o.json(t, exitUntrusted)["skipped"])
	assert.Contains(t, o.stderr, "they are [1,0]")
	assert.Equal(t, []float64{0, 1, 2, 3, -1, -1, 2, 3}, readWhole(t, "a.npz:indices").Words)
}

func TestDetectRefusesBadInput(t *testing.T) {
	inFolderWithLink(t)
	for flags, want := range map[string]string{
		"":                             "either as --noise or",
		"--noise -20":                  "not a figure in dB",
		"--noise nan":                  "must be finite",
		"--noise white.npy":            "as --noise-covariance, and the second as 2×2×1",
		"--noise wide.npy":             "2×2 real ones",
		"--noise-covariance H.npy":     "Hermitian",
		"--noise 1 --order 8":          "or 1024, not 8",
		"--noise 1 --branches -1":      "0 for plain EP",
		"--noise 1 -H unclear.npy":     "H must be 2×2×2×2, or 2×2 for all",
		"--noise 1 -H wide.npy":        "y must be …×3",
		"--noise 1 --prior-llr y.npy":  "must be real and 2×2×2×2",
		"--noise 1 -o y.npy":           "would replace the input",
		"--noise 1 -o a.csv":           ".npz or .mat",
		"--noise 1 --prior-llr absent": "cannot read the prior LLRs",
	} {
		o := ampctl(t, "detect -H H.npy -y y.npy --order 4 -o a.npz "+flags)
		assert.Equal(t, exitBadInput, o.status, flags)
		assert.Contains(t, o.stderr, want)
		assert.NoFileExists(t, "a.npz")
	}
}

func TestSweepOfDetectors(t *testing.T) {
	t.Chdir(t.TempDir())
	const link = "experiment = 'detection'\nn = 2\norder = 4\n"
	writeText(t, "link.toml", link+"vectors = 250\n[grid]\nsnr_db = [10, 5]")
	cells := ampctl(t, "sweep link.toml -o link --json").json(t, 0)["cells"]
	assert.Len(t, cells, 8)
	assert.Contains(t, text(t, "link/cells.csv"), "method,m,n,order,correlation,snr_db,vectors,symbol_errors,bit_errors,ser,ser_low,ser_high,ber,ber_low,ber_high\nlmmse,2,2,4,0,5,250,")
	assert.FileExists(t, "link/ber-curve.png")
	for file, want := range map[string]string{
		link:                                   "needs n, order and snr_db",
		link + "snr_db = 1\nalpha = 1":         "takes no alpha",
		link + "snr_db = 1\nerrors = 0":        "errors must be at least 1",
		link + "snr_db = 1\ncorrelation = 2":   "from 0 to 1",
		link + "snr_db = 1\nmethods = ['amp']": "no detector is named",
		link + "snr_db = 1\nm = 1e12":          "memory",
		link + "[grid]\nsnr = [1]":             "snr_db",
		link + "[grid]\nsnr_db = ['high']":     `cannot be "high"`,
		"order = 4":                            `add experiment = "detection"`,
	} {
		writeText(t, "bad.toml", file)
		o := ampctl(t, "sweep bad.toml -o bad")
		assert.Equal(t, exitBadInput, o.status, file)
		assert.Contains(t, o.stderr, want)
		assert.NoDirExists(t, "bad")
	}
}
