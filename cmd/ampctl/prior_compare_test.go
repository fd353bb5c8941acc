package main

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

const sparseSpec = "bernoulli-gaussian:rho=0.1,var=1"

func ranking(t *testing.T, o outcome, status int) []map[string]any {
	return num.Map(o.json(t, status)["ranking"].([]any), func(e any) map[string]any { return e.(map[string]any) })
}

func saveSparseProblem(t *testing.T) {
	t.Chdir(t.TempDir())
	drawn, err := instance.Draw(rand.New(rand.NewPCG(1, 1)), 120, 200, denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}, 1e-3)
	require.NoError(t, err)
	save(t, "A.npy", arrayio.FromComplex(drawn.Entries, 120, 200))
	save(t, "y.npy", arrayio.FromComplex(drawn.Y, 120))
	save(t, "x.npy", arrayio.FromComplex(drawn.X, 200))
}

func TestCompareRanksPriorsByHeldOutMeasurements(t *testing.T) {
	testenv.Long(t)
	saveSparseProblem(t)
	got := ranking(t, ampctl(t, "prior compare -A A.npy -y y.npy --truth x.npy --noise 1e-3 --folds 5 --json --report c.html --prior gaussian:var=0.1 --prior bernoulli-gaussian --prior "+sparseSpec), 0)
	require.Len(t, got, 3)
	assert.Subset(t, got[2], map[string]any{"prior": "gaussian:var=0.1", "worse": true})
	assert.Equal(t, false, got[1]["worse"], "a learned prior is as good as the true one")
	assert.InEpsilon(t, 1.3e-3, got[0]["mse"], 0.3, "the noise, and a little more")
	assert.Greater(t, got[2]["true_mse"], 30*got[0]["true_mse"].(float64))
	assert.Regexp(t, `(?s)<dd>A.npy.*Ranking.*alt="Distance from the best.*alt="Each fold.*Learned priors.*rho=0\.\d{1,5},`, text(t, "c.html"))
}

func TestCompareTakesFourierRows(t *testing.T) {
	t.Chdir(t.TempDir())
	saveImage(t)
	got := ranking(t, ampctl(t, "prior compare --fourier 6x10 --rows mask.mat -y y.npy --folds 4 --json --prior gaussian --prior auto"), 0)
	assert.Equal(t, "auto", got[0]["prior"])
}

func TestCompareListsAPriorThatFails(t *testing.T) {
	saveSparseProblem(t)
	o := ampctl(t, "prior compare -A A.npy -y y.npy --noise 1e-3 --folds 2 --json --prior moody:mood=nan --prior "+sparseSpec, "--plugin", self(t))
	got := ranking(t, o, exitUntrusted)
	assert.Equal(t, sparseSpec, got[0]["prior"])
	assert.Nil(t, got[1]["mse"])
	assert.Contains(t, o.stderr, "moody:mood=nan is not ranked")
}

func TestCompareAgainstATruePrior(t *testing.T) {
	testenv.Long(t)
	t.Chdir(t.TempDir())
	const line = "prior compare --json --alpha 0.2 --noise 1e-6 --prior gaussian:var=0.1 --true-prior " + sparseSpec
	o := ampctl(t, line+" --prior "+sparseSpec)
	got := ranking(t, o, 0)
	assert.InEpsilon(t, 1.0019e-6, got[0]["mse"], 1e-4)
	assert.InEpsilon(t, 0.08, got[1]["mse"], 1e-4, "a linear estimator loses all that A does not see")
	assert.InEpsilon(t, 1.0019e-6, o.json(t, 0)["optimal_mse"], 1e-4)

	learned := ranking(t, ampctl(t, line+",real=true --alpha 0.5 --iterations 30 --report c.html --prior bernoulli-gaussian"), 0)[0]
	assert.InEpsilon(t, 1e-6*0.1/(0.5-0.1), learned["mse"], 0.05, "nearly that of least squares on the true support")
	assert.Regexp(t, `rho=0\.(09|10).*real=true`, learned["used"])
	assert.Regexp(t, `(?s)alt="State evolution.*alt="Where each ends`, text(t, "c.html"))
}

func TestCompareRefusals(t *testing.T) {
	saveSparseProblem(t)
	const two, data, truth = " --prior gaussian:var=1 --prior laplace", " -A A.npy -y y.npy", " --true-prior qam:order=4 --alpha 1 --noise 0"
	for line, want := range map[string]string{
		" --prior laplace" + data:                        "at least two",
		two + " --prior laplace" + data:                  "given twice",
		two:                                              "needs measurements",
		two + data + truth:                               "choose one way",
		two + data + " --alpha 1":                        "only with --true-prior",
		two + data + " --folds 1":                        "from 2 to",
		two + data + " --prior laplas":                   "laplace",
		two + data + " --prior=":                         "write it as name",
		two + data + " -o x.npy":                         "unknown shorthand",
		two + " --true-prior qam:order=4":                "needs --alpha and --noise",
		two + truth + " --true-prior bernoulli-gaussian": "all its parameters",
		two + truth + " --alpha 0":                       "alpha is the number",
		two + truth + " --report x.npy":                  "end in .html",
	} {
		o := ampctl(t, "prior compare"+line)
		assert.Equal(t, outcome{exitBadInput, "", o.stderr}, o, line)
		assert.Contains(t, o.stderr, want, line)
	}
}

func TestCompareUnderALikelihoodRanksByLogLoss(t *testing.T) {
	saveSparseProblem(t)
	got := ranking(t, ampctl(t, "prior compare -A A.npy -y y.npy --noise 1e-3 --likelihood clipped:level=10 --folds 2 --json --prior gaussian:var=0.1 --prior "+sparseSpec), 0)
	assert.Subset(t, got[0], map[string]any{"prior": sparseSpec, "mse": nil})
	assert.InDelta(t, got[1]["log_loss"].(float64)-got[0]["log_loss"].(float64), got[1]["behind"], 1e-9)
}
