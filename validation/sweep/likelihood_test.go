package sweep

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func measured(spec string, grid map[string][]string) Config {
	return Config{
		N: 60, Alpha: 2, Trials: 2, Methods: []string{"ep"}, Priors: []string{sparse + ",rho=0.1"}, Noise: 1e-4, Iterations: 5,
		Likelihood: spec, Grid: grid, SkipPredictions: true,
	}
}

func TestTheGridReachesLikelihoods(t *testing.T) {
	type grid = map[string][]string
	for name, c := range map[string]struct {
		assumed, truth string
		grid           grid
		want           []string // the last cell's assumed and true likelihood
	}{
		"a parameter":    {"quantized:step=0.2", "", grid{"bits": {"2", "3"}}, []string{"quantized:bits=3,step=0.2", "quantized:bits=3,step=0.2"}},
		"one side":       {"outliers:rate=0.1,var=1", "", grid{"true_rate": {"0.2"}}, []string{"outliers:rate=0.1,var=1", "outliers:rate=0.2,var=1"}},
		"a shared name":  {"outliers:rate=0.1", "", grid{"likelihood_var": {"5"}, "prior_var": {"2"}}, []string{"outliers:rate=0.1,var=5", "outliers:rate=0.1,var=5"}},
		"a list":         {"", "", grid{"likelihood": {"Sign", "clipped"}, "level": {"1e-1"}}, []string{"clipped:level=0.1", "clipped:level=0.1"}},
		"an ignored one": {"", "clipped", grid{"level": {"0.5"}}, []string{"gaussian", "clipped:level=0.5"}},
		"a fixed truth":  {"", "sign", grid{"likelihood": {"sign", "gaussian"}}, []string{"gaussian", "sign"}},
	} {
		config := measured(c.assumed, c.grid)
		config.TrueLikelihood = c.truth
		cells := run(t, config, t.TempDir(), Options{}).Cells
		assert.Equal(t, c.want, []string{cells[len(cells)-1].Likelihood, cells[len(cells)-1].TrueLikelihood}, name)
	}
}

func TestLikelihoodsAreCheckedBeforeAnyTrial(t *testing.T) {
	for want, edit := range map[string]func(*Config){
		`no likelihood is named "sing"`:         func(c *Config) { c.Grid = map[string][]string{"likelihood": {"sing"}} },
		"write true_prior_var or true_likeliho": func(c *Config) { c.Likelihood, c.Grid = "outliers", map[string][]string{"true_var": {"1"}} },
		"y cannot be drawn from clipped":        func(c *Config) { c.Likelihood = "clipped" },
		`what the likelihood "clipped" leaves`:  func(c *Config) { c.Likelihood, c.TrueLikelihood = "clipped", "clipped:level=1" },
		"real-amp takes only Gaussian noise":    func(c *Config) { c.Methods = []string{"real-amp"} },
		"magnitude cannot be assumed of a y":    func(c *Config) { c.Likelihood, c.TrueLikelihood = "magnitude", "sign" },
		"every likelihood states its own":       func(c *Config) { c.TrueLikelihood, c.Grid = "clipped:level=1", map[string][]string{"level": {"2"}} },
	} {
		c := measured("sign", nil)
		edit(&c)
		_, err := New(c, nil)
		assert.ErrorContains(t, err, want)
	}
}

func TestAFolderKeepsItsLikelihood(t *testing.T) {
	for _, order := range [][2]string{{"", "sign"}, {"sign", ""}} {
		dir := t.TempDir()
		run(t, measured(order[0], nil), dir, Options{})
		_, err := try(t, measured(order[1], nil), dir, Options{})
		assert.ErrorContains(t, err, "likelihood was ")
		assert.Equal(t, 2, run(t, measured("", map[string][]string{"likelihood": {"gaussian", "sign"}}), dir, Options{}).Solved)
	}
}

func TestErrorsAreTakenUpToWhatYLeavesOpen(t *testing.T) {
	testenv.Thorough(t)
	for _, spec := range []string{"sign", "magnitude"} {
		c := measured(spec, nil)
		c.Methods, c.N, c.Alpha, c.Trials, c.Iterations, c.SkipPredictions = []string{"amp"}, 200, 4, 12, 60, false
		cell := run(t, c, t.TempDir(), Options{}).Cells[0]
		require.False(t, math.IsNaN(cell.PredictedMSE))
		assert.InDelta(t, 10*math.Log10(cell.PredictedMSE), cell.Decibels.Value, 1.2, spec)
	}
}
