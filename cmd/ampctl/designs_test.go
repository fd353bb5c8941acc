package main

import (
	"math"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

const sparseModel = " --prior bernoulli-gaussian:rho=0.1,var=1 --noise 1e-4 "

func inFolderWithDesigns(t *testing.T) {
	t.Chdir(t.TempDir())
	require.Zero(t, ampctl(t, "demo --n 200 -o .").status)
	save(t, "J.npy", arrayio.FromReal([]float64{1.5, 0, 1.5, 1.5, 0, 1.5}, 3, 2))
	save(t, "zeros.npy", arrayio.FromReal(make([]float64, 6), 2, 3))
	save(t, "image.npy", arrayio.FromReal([]float64{1, 0, 0, 2}, 2, 2))
}

func TestPredictFromFiles(t *testing.T) {
	testenv.Thorough(t)
	inFolderWithDesigns(t)
	end := func(flags string) float64 {
		return ampctl(t, "predict --json"+sparseModel+flags).json(t, 0)["mse"].([]any)[19].(float64)
	}
	plain := end("--alpha 0.5")
	assert.InEpsilon(t, plain, end("--method vamp -A A.npy"), 0.05)
	assert.InEpsilon(t, plain, end("--method vamp --matrix gaussian --alpha 0.5 --n 200"), 0.05)
	assert.Greater(t, end("--method vamp --matrix conditioned:kappa=100 --alpha 0.5"), 1.2*plain)
	assert.InDelta(t, 0, math.Log2(end("--alpha 0.5 --signal x.npy")/plain), 1) // one short signal has its own share of zeros
	assert.NotEqual(t, plain, end("--alpha 0.5 --profile J.npy"))
	assert.Contains(t, ampctl(t, "predict"+sparseModel+"--method vamp --matrix blur --alpha 0.5 --n 50").stderr, "are not random")
	for flags, want := range map[string]string{
		"--method vamp --alpha 0.5": "needs -A FILE", "-A A.npy": "add --method vamp", "--method vamp -A A.npy --alpha 2": "contradicts",
		"--method vamp --matrix conditioned": "needs --alpha", "--method vamp --matrix conditoned --alpha 1": "conditioned", "--method vamp -A B.npy": "cannot read A",
		"--alpha 1 --profile y.npy": "real matrix", "--alpha 1 --profile J.npy --optimal": "without singular values", "--alpha 1 --profile J.npy --likelihood sign": "only Gaussian noise",
		"--method vamp -A zeros.npy": "zero", "--alpha 1 --signal image.npy": "give the shape", "--alpha 1 --signal x.npy --shape 7": "but a signal is 7",
	} {
		o := ampctl(t, "predict"+sparseModel+flags)
		assert.Equal(t, exitBadInput, o.status, flags)
		assert.Contains(t, o.stderr, want)
	}
}

func TestChecksTakeExamples(t *testing.T) {
	testenv.Thorough(t)
	inFolderWithDesigns(t)
	for _, line := range []string{"prior check", "validate --trials 16 --alpha 0.6"} {
		assert.NotEmpty(t, ampctl(t, line+" --json --prior markov --signal x.npy").json(t, 0)["checks"], line)
	}
}

func TestReportDrawsTheErrorOverItsPrediction(t *testing.T) {
	inFolderWithDesigns(t)
	require.Zero(t, ampctl(t, "solve -A A.npy -y y.npy --truth x.npy --method amp --report r.html"+sparseModel).status)
	assert.Contains(t, text(t, "r.html"), "The prediction is for the true x")
}

func TestSweepsOfDesigns(t *testing.T) {
	testenv.Thorough(t)
	inFolderWithDesigns(t)
	const common = "prior = 'bernoulli-gaussian:rho=0.1,var=1'\nnoise = 1e-4\ntrials = 1\nalpha = 0.6\niterations = 30\n"
	for dir, rest := range map[string]string{
		"kappa":   "n = 60\nmethods = ['unitary']\nmatrix = 'conditioned'\n[grid]\nkappa = [1, 30]",
		"profile": "n = 60\nmethods = ['amp']\nprofile = 'J.npy'",
		"signal":  "methods = ['amp']\nsignal = 'x.npy'",
	} {
		require.NoError(t, os.WriteFile("s.toml", []byte(common+rest), 0o600))
		for _, cell := range ampctl(t, "sweep s.toml --json -o "+dir).json(t, 0)["cells"].([]any) {
			assert.NotNil(t, cell.(map[string]any)["se_mse"], dir)
		}
		assert.Contains(t, text(t, dir+"/iteration-curve.svg"), "state evolution")
	}
	assert.Contains(t, text(t, "kappa/cells.csv"), "conditioned:kappa=30")
}
