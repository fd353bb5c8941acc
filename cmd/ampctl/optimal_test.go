package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestPredictShowsTheHardPhase(t *testing.T) {
	testenv.Thorough(t)
	const sparse = "bernoulli-gaussian:rho=0.1,var=1"
	got := ampctl(t, "predict --optimal --json --alpha 0.15 --noise 1e-6 --prior", sparse).json(t, 0)
	assert.InEpsilon(t, 2.0103e-6, got["optimal_mse"], 1e-4)
	assert.InEpsilon(t, 0.050231, got["amp_mse"], 1e-4)
	assert.Equal(t, true, got["hard_phase"])
	assert.Len(t, got["mse"], 20)

	for flags, want := range map[string]string{
		"--alpha 0.15 --noise 0":                   `(?s)optimum is +MSE 0, exact.*This is the hard phase`,
		"--alpha 0.5 --noise 0":                    `(?s)amp ends at +MSE 0, exact.*No estimator does better`,
		"--alpha 0.05 --noise 0.01":                "No estimator does better",
		"--alpha 0.19 --noise 0 --method real-amp": "comes from the method",
		"--alpha 0.3 --noise 1e-4 --prior gaussian:var=0.1 --true-prior " + sparse: "comes from the method or its assumptions",
	} {
		assert.Regexp(t, want, ampctl(t, "predict --optimal --prior "+sparse+" "+flags).stdout, flags)
	}
	o := ampctl(t, "predict --optimal --alpha 2 --noise 0 --likelihood sign --prior", sparse)
	assert.Equal(t, outcome{exitBadInput, "", o.stderr}, o)
	assert.Contains(t, o.stderr, "only for Gaussian noise")
}

func TestThresholdShowsTheHardPhase(t *testing.T) {
	got := ampctl(t, "threshold --optimal --json --prior bernoulli-gaussian:rho=0.1,var=1").json(t, 0)
	assert.InDelta(t, 0.1, got["optimal_alpha"], 1e-6)
	assert.InDelta(t, 0.169, got["alpha"], 1e-3)
	assert.Contains(t, ampctl(t, "threshold --optimal --prior gaussian:var=1").stdout, "no hard phase")
}
