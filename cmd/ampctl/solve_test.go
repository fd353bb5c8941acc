package main

import (
	"bytes"
	"context"
	"io"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func solving(file string) string {
	return "solve -A " + file + ":A -y " + file + ":y --prior bernoulli-gaussian:rho=0.1,var=1 --noise 1e-5 "
}

func TestEveryOutputHoldsTheEighthIterate(t *testing.T) {
	inFolderWith(t, "iterates.npz")
	mean, variance := read(t, "iterates.npz:amp_mean").Words[7*128:], read(t, "iterates.npz:amp_variance").Words[7*64:]
	line := solving("iterates.npz") + "--prior bernoulli-gaussian:rho=0.2,mean=0.5-0.25i,var=0.8 --noise 1e-3 --method amp --iterations 8 --tol 0 --json "
	for _, outputs := range []string{"-o x.npy --variance-out v.npy", "-o x.npz --variance-out v.mat", "-o x.mat", "-o x.csv --variance-out v.csv"} {
		got := ampctl(t, line+outputs).json(t, 0)
		assert.Subset(t, got, map[string]any{
			"method": "amp", "status": "max-iterations", "iterations": 8.0, "noise": 1e-3,
			"prior": "bernoulli-gaussian:rho=0.2,mean=0.5-0.25i,var=0.8",
		})
		assert.Contains(t, kernel.Names(), got["kernel"])
		assert.Contains(t, got["seconds"], "load")
		assert.Contains(t, got["seconds"], "iterate")
		assert.NotContains(t, got, "mse")
	}
	for _, file := range []string{"x.npy", "x.npz:x", "x.mat:x"} {
		assert.InDeltaSlice(t, mean, read(t, file).Words, 1e-10, file)
	}
	for _, file := range []string{"v.npy", "x.npz:variance", "x.mat:variance", "v.mat"} {
		assert.InEpsilonSlice(t, variance, read(t, file).Words, 1e-10, file)
	}
	assert.Equal(t, []int{64}, read(t, "x.npy").Shape)
	assert.Regexp(t, `^re,im,variance\n([^,\n]+,[^,\n]+,[^,\n]+\n){64}$`, text(t, "x.csv"))
	assert.Regexp(t, `^variance\n([^,\n]+\n){64}$`, text(t, "v.csv"))
}

func TestCourseInstance(t *testing.T) {
	t.Chdir(testenv.Data(t, "instances"))
	got := ampctl(t, "solve -A course_cs.mat:F_us -y course_cs.mat:X_us --prior bernoulli-gaussian:rho=0.04,var=0.5 --noise 0 --truth course_cs.mat:x --json").json(t, 0)
	assert.Less(t, got["nmse_db"], -80.0)
}

func TestTFOCSInstance(t *testing.T) {
	matrix := filepath.Join(t.TempDir(), "A.npy")
	t.Chdir(testenv.Data(t, "instances"))
	var entries []complex128
	for _, row := range read(t, "tfocs_bpdn_complex_rows.npy").Words {
		for n := range 1024 {
			entries = append(entries, cmplx.Rect(1, -2*math.Pi*row*float64(n)/1024))
		}
	}
	save(t, matrix, arrayio.FromComplex(entries, 512, 1024))
	got := ampctl(t, "solve -y tfocs_bpdn_complex.mat:b --truth tfocs_bpdn_complex.mat:x_original --prior bernoulli-gaussian:rho=0.1,var=1.16 --noise 0.11 --json -A", matrix).json(t, 0)
	assert.LessOrEqual(t, got["nmse_db"], -35.5)
}

func TestZeroTruthHasNoNMSE(t *testing.T) {
	inFolderWith(t, "zero_y.npz")
	got := ampctl(t, solving("zero_y.npz")+"--truth zero_y.npz:x --json").json(t, 0)
	assert.Subset(t, got, map[string]any{"mse": 0.0, "nmse_db": nil, "warnings": []any{}})
}

// With one unknown measured once, the first iteration gives R = 2 and Σ = 2.
func TestRealDataGiveARealAnswer(t *testing.T) {
	inFolderWith(t)
	save(t, "A.npy", arrayio.FromReal([]float64{1}, 1, 1))
	save(t, "y.npy", arrayio.FromReal([]float64{2}, 1))
	line := "solve -A A.npy -y y.npy --method amp --noise 1 --iterations 1 -o x.npz --json --prior gaussian:var=1"
	for suffix, isComplex := range map[string]bool{"": false, ",real=false": true} {
		got := ampctl(t, line+suffix).json(t, 0)
		assert.Equal(t, !isComplex, got["prior"] == "gaussian:var=1,real=true")
		assert.Equal(t, isComplex, read(t, "x.npz:x").Complex)
		assert.InDelta(t, 2.0/3, read(t, "x.npz:x").Words[0], 1e-15)
		assert.InDelta(t, 2.0/3, read(t, "x.npz:variance").Words[0], 1e-15)
	}
}

func TestTranspose(t *testing.T) {
	inFolderWith(t, "column_scales.npz")
	flipped, err := arrayio.Read(arrayio.ParseRef("column_scales.npz:A"), true)
	require.NoError(t, err)
	save(t, "At.mat", flipped)
	line := solving("column_scales.npz") + "--truth column_scales.npz:x --json "
	assert.Contains(t, ampctl(t, line+"-A At.mat").stderr, "is 128×64. If A is stored transposed, add --transpose")
	assert.Equal(t, ampctl(t, line).json(t, 0)["mse"], ampctl(t, line+"-A At.mat --transpose").json(t, 0)["mse"])
}

func TestDivergenceExitsOneAndWritesNothing(t *testing.T) {
	inFolderWith(t, "mean.npz")
	require.NoError(t, os.WriteFile("x.npy", []byte("earlier"), 0o600))
	o := ampctl(t, solving("mean.npz")+"--method amp -o x.npy --variance-out v.npy --truth mean.npz:x --json")
	got := o.json(t, exitUntrusted)
	assert.Equal(t, "diverged", got["status"])
	assert.Less(t, got["iterations"], 10.0)
	assert.Regexp(t, "(?s)diverged.*non-zero mean.*--damping 0.9", o.stderr)
	assert.Equal(t, "earlier", text(t, "x.npy"))
	assert.NoFileExists(t, "v.npy")

	assert.Equal(t, "converged", ampctl(t, solving("mean.npz")+"--damping 0.9 --json").json(t, 0)["status"])
}

func TestInterruptWritesNothing(t *testing.T) {
	inFolderWith(t, "column_scales.npz")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var stderr bytes.Buffer
	assert.Equal(t, exitInterrupted, run(ctx, strings.Fields(solving("column_scales.npz")+"-o x.npy"), io.Discard, &stderr))
	assert.Contains(t, stderr.String(), "interrupted")
	assert.NoFileExists(t, "x.npy")
}

func TestBadInputExitsTwoAndWritesNothing(t *testing.T) {
	inFolderWith(t, "mean.npz")
	require.NoError(t, os.WriteFile("x.npy", []byte("earlier"), 0o600))
	for variable, lastWord := range map[string]string{"A": "\x00\x00\x00\x00\x00\x00\xf8\x7f", "y": "\x00\x00\x00\x00\x00\x00\xf0\xff"} {
		path := "bad" + variable + ".npy"
		save(t, path, read(t, "mean.npz:"+variable))
		good := text(t, path)
		require.NoError(t, os.WriteFile(path, []byte(good[:len(good)-8]+lastWord), 0o600))
	}
	before := text(t, "mean.npz")
	for flags, want := range map[string]string{
		"-A badA.npy":        "NaN at row 63, column 127",
		"-y bady.npy":        "y (bady.npy) holds Inf at index 63",
		"-y mean.npz:x":      "has 128 entries, but A (mean.npz:A) is 64×128",
		"-A mean.npz:y":      "two dimensions",
		"-A mean.npz:B":      "the file holds A (64×128), y (64), x",
		"--truth mean.npz:y": "is 64, but x is 128",
		"--prior bernoulli-gaussian:rho=1.5,var=1": "at most 1, not 1.5",
		"--noise -1":           "noise is a variance",
		"--noise nan":          "noise is a variance",
		"--damping 1":          "damping",
		"--iterations 0":       "iterations",
		"--tol -1":             "tolerance",
		"--threads -1":         "threads",
		"--method lasso":       "amp, auto",
		"-o x.xyz":             ".npy, .npz, .mat",
		"-o absent/x.npy":      "does not exist",
		"-o ./mean.npz":        "would replace A",
		"--variance-out x.npy": "would replace the estimate",
	} {
		o := ampctl(t, solving("mean.npz")+"-o x.npy "+flags)
		assert.Equal(t, outcome{exitBadInput, "", o.stderr}, o, flags)
		assert.Contains(t, o.stderr, want, flags)
	}
	assert.Equal(t, "earlier", text(t, "x.npy"))
	assert.Equal(t, before, text(t, "mean.npz"))
	left, err := os.ReadDir(".")
	require.NoError(t, err)
	assert.Len(t, left, 4)
}
