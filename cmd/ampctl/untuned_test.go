package main

import (
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func untuned(file string) string {
	return "solve -A " + file + ":A -y " + file + ":y --truth " + file + ":x "
}

func TestTheLearnedPriorCanBePastedBack(t *testing.T) {
	inFolderWith(t, "kappa100.npz")
	first := ampctl(t, untuned("kappa100.npz"))
	assert.Regexp(t, `method +full-ep.*plain CB-AMP diverged`, first.stdout)
	found := regexp.MustCompile(`prior +(\S+) \(learned\)\nnoise +(\S+) \(learned\)`).FindStringSubmatch(first.stdout)
	require.NotNil(t, found, first.stdout)

	learned := ampctl(t, untuned("kappa100.npz")+"--json").json(t, 0)
	pasted := ampctl(t, untuned("kappa100.npz")+"--json --prior "+found[1]+" --noise "+found[2]).json(t, 0)
	assert.Equal(t, []any{[]any{"prior", "noise"}, []any{}}, []any{learned["learned"], pasted["learned"]})
	assert.InDelta(t, learned["nmse_db"], pasted["nmse_db"], 0.05)
	assert.Less(t, pasted["nmse_db"], -40.0)
}

func TestEveryMethodSolvesWithNothingGiven(t *testing.T) {
	inFolderWith(t, "tiny.npz")
	for _, name := range method.Names() {
		got := ampctl(t, untuned("tiny.npz")+"--json --method "+name).json(t, 0)
		assert.Less(t, got["nmse_db"], -40.0, name)
		assert.InEpsilon(t, 1e-21, got["noise"], 0.3, name)
	}
}

func TestVersion73InstanceGivesARealAnswer(t *testing.T) {
	file := testenv.Data(t, "instances/spgl1_vars_lasso_v73.mat")
	t.Chdir(t.TempDir())
	got := ampctl(t, "solve --json -o x.npy", "-A", file+":A", "-y", file+":b", "--truth", file+":x0").json(t, 0)
	assert.Less(t, got["nmse_db"], -60.0)
	assert.False(t, read(t, "x.npy").Complex)
}

func TestAllColumnsOfMeasuredNMR(t *testing.T) {
	testenv.Thorough(t)
	file := testenv.Data(t, "measured/hsqc_nus25.npz")
	t.Chdir(t.TempDir())
	assert.Len(t, ampctl(t, "solve --json -o x.npy", "-A", file+":A", "-y", file+":Y").json(t, 0)["columns"], 512)
	assert.Equal(t, []int{256, 512}, read(t, "x.npy").Shape)
}

func TestAFailedColumnIsNamedAndSpoilsNoOther(t *testing.T) {
	inFolderWith(t, "mean.npz")
	var columns []complex128
	for _, y := range read(t, "mean.npz:y").Entries() {
		columns = append(columns, y, y, 3i*y)
	}
	columns[3*7+1] = complex(math.NaN(), 0)
	require.NoError(t, atomicfile.Write(arrayio.Copy("Y.npy", arrayio.Named{Array: arrayio.FromComplex(columns, 64, 3)}, false)...))

	o := ampctl(t, "solve -A mean.npz:A -y Y.npy -o X.npz --json")
	assert.Equal(t, "failed", o.json(t, exitUntrusted)["status"])
	assert.Contains(t, o.stderr, "1 of 3 columns failed")
	assert.Contains(t, o.stderr, "column 1 (counting from 0): y holds NaN at index 7")
	x, variance := read(t, "X.npz:x"), read(t, "X.npz:variance").Words
	require.Equal(t, []int{128, 3}, x.Shape)
	for i, want := range read(t, "mean.npz:x").Entries() {
		assert.InDeltaSlice(t, []float64{real(want), imag(want), 0, 0, -3 * imag(want), 3 * real(want)}, x.Words[6*i:6*i+6], 0.05)
		assert.Greater(t, variance[3*i+1], 0.1)
	}
}

// saveImage saves a 6×10 image with one bright pixel, a mask, and the spectrum in three forms.
func saveImage(t *testing.T) {
	t.Chdir(t.TempDir())
	image, mask := make([]complex128, 60), make([]float64, 60)
	image[2*10+7] = 3
	rng := rand.New(rand.NewPCG(1, 1))
	var rows []float64
	var y, whole []complex128
	for k := range 60 {
		sin, cos := math.Sincos(-2 * math.Pi * (float64(k/10*2)/6 + float64(k%10*7)/10))
		whole = append(whole, complex(3*cos/math.Sqrt(60), 3*sin/math.Sqrt(60)))
		if rng.IntN(2) == 0 {
			mask[k], rows, y = 1, append(rows, float64(k)), append(y, whole[k])
		}
	}
	save(t, "x.npy", arrayio.FromComplex(image, 6, 10))
	save(t, "mask.mat", arrayio.FromReal(mask, 6, 10))
	save(t, "turned.npy", arrayio.FromReal(mask, 10, 6))
	save(t, "rows.npy", arrayio.FromReal(rows, len(rows)))
	save(t, "late.npy", arrayio.FromReal(append(slices.Clone(rows[1:]), 60), len(rows)))
	save(t, "y.npy", arrayio.FromComplex(y, len(y)))
	save(t, "whole.mat", arrayio.FromComplex(whole, 6, 10))
}

func TestFourierRowsInEveryForm(t *testing.T) {
	saveImage(t)
	require.NoError(t, os.WriteFile("run.toml", []byte("fourier = '6x10'\nrows = 'mask.mat'\ny = 'y.npy'"), 0o600))
	for _, flags := range []string{"run.toml", "run.toml --rows rows.npy", "--fourier 6X10 --rows mask.mat -y whole.mat"} {
		got := ampctl(t, "solve --json --truth x.npy -o out.npy "+flags).json(t, 0)
		assert.Less(t, got["nmse_db"], -80.0, flags)
		assert.Equal(t, "fft", ampctl(t, "solve --json --method amp "+flags).json(t, 0)["kernel"])
		assert.Equal(t, []int{6, 10}, read(t, "out.npy").Shape)
	}
	for flags, want := range map[string]string{
		"--rows turned.npy":  "are 10×6: neither",
		"--rows late.npy":    "subtract 1",
		"--rows y.npy":       "whole numbers",
		"-y turned.npy":      "is 10×6, but --rows",
		"--fourier 6x":       "such as 256x128",
		"-A x.npy":           "not both",
		"--truth turned.npy": "but x is 6×10",
		"--report x.npy":     "must end in .html",
	} {
		o := ampctl(t, "solve run.toml "+flags)
		assert.Equal(t, exitBadInput, o.status, flags)
		assert.Contains(t, o.stderr, want)
	}
}

func TestASparseFileStaysSparse(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("A.mtx", []byte("%%MatrixMarket matrix coordinate real general\n2 200000 2\n1 1 2\n2 7 4\n"), 0o600))
	save(t, "y.npy", arrayio.FromReal([]float64{2, 2}, 2))
	got := ampctl(t, "solve -A A.mtx -y y.npy --prior gaussian:var=1 --noise 4 --tol 1e-6 -o x.npy --json").json(t, 0)
	assert.Equal(t, "sparse", got["kernel"])
	assert.InDeltaSlice(t, []float64{0.5, 0, 0, 0, 0, 0, 0.4}, read(t, "x.npy").Words[:7], 1e-4)
}

func TestReportsShowInABrowser(t *testing.T) {
	testenv.Long(t)
	inFolderWith(t, "zero_rows_columns.npz")
	require.Equal(t, 0, ampctl(t, untuned("zero_rows_columns.npz")+"--report curve.html").status)
	document, picture := testenv.Browse(t, "curve.html")
	assert.Regexp(t, `(?s)Warning.*A is zero in.*Estimate.*Residual and convergence.*Learned prior.*gaussian-mixture`, document)
	assert.NotRegexp(t, `(src|href)="[^d]`, document)
	assert.Greater(t, testenv.Pixels(picture, 0, 114, 178), 500, "the blue of the charts")

	saveImage(t)
	require.Equal(t, 0, ampctl(t, "solve --fourier 6x10 --rows mask.mat -y y.npy --report image.html").status)
	_, picture = testenv.Browse(t, "image.html")
	assert.Greater(t, testenv.Pixels(picture, 0, 0, 0), 200_000, "the dark of the images")
}
