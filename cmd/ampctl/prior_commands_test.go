package main

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/checks"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/app/priors"
)

func TestPriorList(t *testing.T) {
	assert.Regexp(t, `qam: .*\n  order .*\(required\)\n  rho .*\(default 1\)`, ampctl(t, "prior list").stdout)
	priors := ampctl(t, "prior list --json").json(t, 0)["priors"].([]any)
	assert.Len(t, priors, len(denoisers.Builtin().Families()))
	assert.Equal(t, "bernoulli-gaussian", priors[0].(map[string]any)["name"])
}

func TestPriorEval(t *testing.T) {
	got := ampctl(t, "prior eval --json --prior gaussian:var=3 --sigma 1 --r", "-4 + 8j").json(t, 0)
	assert.Equal(t, []any{-3.0, 6.0}, got["mean"])
	assert.Equal(t, 0.75, got["variance"])
	assert.InDelta(t, -20-math.Log(4), got["log_z"], 1e-12)
	assert.Contains(t, ampctl(t, "prior eval --prior gaussian:var=3 --sigma 1 --r 4").stdout, "mean      3+0i\n")
	assert.Equal(t, -math.MaxFloat64, ampctl(t, "prior eval --json --prior qam:order=4 --sigma 1 --r 1e300").json(t, 0)["log_z"])
}

func TestPriorUsageErrors(t *testing.T) {
	for line, want := range map[string]string{
		"check":                                        "prior check needs --prior",
		"check --prior qam:order=5":                    "must be a square",
		"eval --prior qam:order=4 --r 1":               "prior eval needs --sigma",
		"eval --prior qam:order=4 --r nan --sigma 1":   "finite number",
		"eval --prior qam:order=4 --r 1 --sigma 0":     "positive and finite",
		"eval --prior laplace:rho=0.1 --r 1 --sigma 1": "add scale=…",
	} {
		o := ampctl(t, "prior "+line)
		assert.Equal(t, outcome{exitBadInput, "", o.stderr}, o, line)
		assert.Contains(t, o.stderr, want, line)
	}
}

func TestPriorCheck(t *testing.T) {
	got := ampctl(t, "prior check --json --prior qam:order=4").json(t, 0)
	assert.Equal(t, true, got["passed"])
	assert.Subset(t, got["checks"].([]any)[0], map[string]any{"name": "moments", "passed": true, "value": 0.0, "limit": 0.0})
	assert.Contains(t, got["not_checked"], map[string]any{"name": "learner", "reason": "the prior is not a Learner"})
	assert.Regexp(t, `derivative +ok `, ampctl(t, "prior check --prior bernoulli-gaussian").stdout)
}

func (faultyPrior) Moments() (complex128, float64) { return 0, 1 }

// faultyPrior returns NaN, or an error.
type faultyPrior struct{ err error }

func (p faultyPrior) Denoise(_ []complex128, variance []float64, _ []complex128, _ []float64) error {
	variance[0] = math.NaN()
	return p.err
}

func TestAFaultyPriorIsUntrusted(t *testing.T) {
	for want, prior := range map[string]faultyPrior{"Likely slip": {}, "it died": {errors.New("it died")}} {
		checked, err := checks.Prior(prior, "faulty", nil)
		require.NoError(t, err)
		require.Equal(t, exitUntrusted, exit.Status(checked.Failure))
		encoded, err := json.Marshal(checked.JSON)
		require.NoError(t, err)
		assert.Contains(t, checked.Text, want)
		assert.Contains(t, string(encoded), want)
		assert.Equal(t, false, outcome{stdout: string(encoded)}.json(t, 0)["passed"])
		_, err = priors.Evaluate(prior, 1, 1)
		assert.Equal(t, exitUntrusted, exit.Status(err))
	}
}

func TestPriorFitPrintsASpecAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("x.csv", []byte("0,1,-1,0\n1,0,1,-1\n"), 0o600))
	const want = "discrete:points=[-1,1],weights=[2,3],rho=0.625"
	assert.Equal(t, want+"\n", ampctl(t, "prior fit x.csv").stdout)
	assert.Equal(t, want, ampctl(t, "prior fit x.csv --json").json(t, 0)["prior"])
}

func TestSoftThresholdNeedsOnlyRho(t *testing.T) {
	o := ampctl(t, "predict --json --optimal --prior soft-threshold:rho=0.1,real=true --alpha 0.5 --noise 1e-4").json(t, 0)
	assert.Greater(t, o["amp_mse"], o["optimal_mse"])
}

func TestThresholdTakesATruePrior(t *testing.T) {
	assert.InDelta(t, 0.32879, ampctl(t, "threshold --json --prior soft-threshold --true-prior bernoulli-gaussian:rho=0.1,var=1,real=true").json(t, 0)["alpha"], 1e-4)
}
