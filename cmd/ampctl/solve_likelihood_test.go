package main

import (
	"math"
	"math/cmplx"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestSolveWithAnOffsetOrUnequalNoise(t *testing.T) {
	inFolderWith(t, "offset.npz", "unequal_noise.npz")
	offset := "solve -A offset.npz:A -y offset.npz:y --truth offset.npz:x --json"
	assert.Contains(t, ampctl(t, offset).json(t, 0)["warning_codes"], "offset")
	got := ampctl(t, offset+" --intercept").json(t, 0)
	assert.Less(t, got["nmse_db"], -30.0)
	assert.InDeltaSlice(t, []any{0.1, 0.0}, got["intercept"], 0.005)
	assert.Empty(t, got["warnings"])

	unequal := "solve -A unequal_noise.npz:A -y unequal_noise.npz:y --truth unequal_noise.npz:x --json"
	assert.Contains(t, ampctl(t, unequal).stderr, "in rows 48 to 63")
	got = ampctl(t, unequal+" --noise-rows unequal_noise.npz:noise").json(t, 0)
	assert.Less(t, got["nmse_db"], -40.0)
	assert.Equal(t, "gaussian", got["likelihood"])

	for flags, want := range map[string]string{
		"--noise-rows unequal_noise.npz:x":               "but y has 64 rows",
		"--noise-rows unequal_noise.npz:y":               "a variance is real",
		"--noise-rows unequal_noise.npz:noise --noise 1": "not both",
		"--likelihood magnitude":                         "a magnitude is real",
		"--likelihood clipped:top=1":                     `no parameter is named "top"`,
		"--likelihood=":                                  "--likelihood is empty",
		"--likelihood outliers --method unitary":         "cannot use the likelihood",
		"--likelihood outliers --method real-amp":        "Gaussian noise only",
		"--intercept --method ep":                        "cannot estimate an intercept",
	} {
		o := ampctl(t, unequal+" "+flags)
		assert.Equal(t, exitBadInput, o.status, flags)
		assert.Contains(t, o.stderr, want, flags)
	}
}

func TestSolveUnderALikelihoodWithMissingRows(t *testing.T) {
	testenv.Thorough(t)
	t.Chdir(t.TempDir())
	for m, used := range map[testcase.Measurement]string{testcase.Quantized: testcase.Quantized.Spec, testcase.Magnitude: "magnitude"} {
		in := m.Draw(t, 1, 128, false, nil)
		in.Y[3], in.Y[9] = cmplx.NaN(), complex(math.NaN(), 0)
		require.NoError(t, os.WriteFile("run.toml", []byte("A = 'A.npy'\ny = 'y.npz'\ntruth = 'x.npy'\njson = true\n"), 0o600))
		save(t, "A.npy", arrayio.FromComplex(in.Entries, len(in.Y), 128))
		save(t, "x.npy", arrayio.FromComplex(in.X, 128))
		require.NoError(t, atomicfile.Write(arrayio.Copy("y.npz", arrayio.Named{Name: "y", Array: arrayio.FromComplex(in.Y, len(in.Y))}, false)...))
		assert.Contains(t, ampctl(t, "solve run.toml").stderr, "add --skip-nan")

		name, _, _ := strings.Cut(used, ":")
		require.NoError(t, os.WriteFile("run.toml", []byte(text(t, "run.toml")+"skip_nan = true\nlikelihood = '"+name+"'\n"), 0o600))
		for _, method := range []string{"auto", "ep"} {
			got := ampctl(t, "solve run.toml --report page.html --method "+method).json(t, 0)
			assert.Less(t, got["nmse_db"], m.Needed+3, name)
			assert.Equal(t, used, got["likelihood"])
		}
	}
}
