package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// CI runs the tests named TestDefaultSolve… on emulated processors too.

func TestDefaultSolveOfEachKind(t *testing.T) {
	inFolderWith(t, "tiny.npz", "kappa100.npz")
	const rows, cols, columns = 96, 192, 3
	rng := rand.New(rand.NewPCG(1, 1))
	a, x, y := make([]float64, rows*cols), make([]float64, cols*columns), make([]float64, rows*columns)
	for i := range x {
		if rng.IntN(12) == 0 {
			x[i] = rng.NormFloat64()
		}
	}
	listing, count := "", 0
	for k := range a {
		if rng.IntN(4) == 0 {
			a[k], count = rng.NormFloat64(), count+1
			listing += strconv.Itoa(k/cols+1) + " " + strconv.Itoa(k%cols+1) + " " + strconv.FormatFloat(a[k], 'g', -1, 64) + "\n"
		}
		for c := range columns {
			y[k/cols*columns+c] += a[k] * x[k%cols*columns+c]
		}
	}
	first := func(batch []float64) (column []float64) {
		for row := range slices.Chunk(batch, columns) {
			column = append(column, row[0])
		}
		return column
	}
	require.NoError(t, os.WriteFile("A.mtx", []byte("%%MatrixMarket matrix coordinate real general\n96 192 "+strconv.Itoa(count)+"\n"+listing), 0o600))
	save(t, "A.npy", arrayio.FromReal(a, rows, cols))
	save(t, "X.npy", arrayio.FromReal(x, cols, columns))
	save(t, "Y.npy", arrayio.FromReal(y, rows, columns))
	save(t, "x.npy", arrayio.FromReal(first(x), cols))
	save(t, "y.npy", arrayio.FromReal(first(y), rows))
	spikes := read(t, "tiny.npz:x").Entries()
	partial := saveSamples(t, fourier.NewCmplxFFT(len(spikes)).Coefficients(nil, spikes), 0.5)

	best := kernel.Names()[0]
	for line, want := range map[string]string{
		untuned("tiny.npz"):                                  "amp " + best,
		untuned("tiny.npz") + "--precision single":           "amp " + best,
		untuned("kappa100.npz"):                              "full-ep " + best,
		untuned("kappa100.npz") + "--method unitary":         "unitary " + best,
		"solve -A A.npy -y y.npy --truth x.npy":              best,
		"solve -A A.npy -y Y.npy --truth X.npy":              best,
		"solve -A A.mtx -y y.npy --truth x.npy":              "",
		"solve -A A.mtx -y y.npy --truth x.npy --method amp": "sparse",
		partial: "fft",
	} {
		got := ampctl(t, line+" --json").json(t, 0)
		assert.Less(t, got["nmse_db"], -40.0, line)
		assert.Contains(t, fmt.Sprint(got["method"], " ", got["kernel"]), want, line)
	}
}

// saveSamples saves a random share of a record, and the inverse DFT of all of it, and
// returns the command that estimates the one from the other.
func saveSamples(t *testing.T, record []complex128, share float64) string {
	n := len(record)
	var rows []float64
	var y []complex128
	for _, row := range rand.New(rand.NewPCG(1, 1)).Perm(n)[:int(share*float64(n))] {
		rows, y = append(rows, float64(row)), append(y, record[row])
	}
	truth := fourier.NewCmplxFFT(n).Sequence(nil, record)
	cmplxs.ScaleReal(cmplxs.Norm(record, 2)/cmplxs.Norm(truth, 2), truth)
	save(t, "rows.npy", arrayio.FromReal(rows, len(rows)))
	save(t, "samples.npy", arrayio.FromComplex(y, len(y)))
	save(t, "truth.npy", arrayio.FromComplex(truth, n))
	return "solve --rows rows.npy -y samples.npy --truth truth.npy --fourier " + strconv.Itoa(n)
}

// Zero filling would leave −2 dB of the radar record's power, and −1.5 dB of the NMR one's.
func TestDefaultSolveOfMeasuredRecords(t *testing.T) {
	const pulses, strongest = 256, 119
	radar := read(t, testenv.Data(t, "measured/Yak42.mat")+":y").Entries()[strongest*pulses:][:pulses]
	decay := read(t, testenv.Data(t, "measured/ferulic_1h_fid.npy")).Entries()
	if testing.Short() { // as under emulation
		decay = decay[:len(decay)/8]
	}
	t.Chdir(t.TempDir())
	assert.Less(t, ampctl(t, saveSamples(t, radar, 0.375)+" --json").json(t, 0)["nmse_db"], -10.0)
	assert.Less(t, ampctl(t, saveSamples(t, decay, 0.3)+" --json").json(t, 0)["nmse_db"], -12.0)
}
