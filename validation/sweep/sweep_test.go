package sweep

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

const sparse = "bernoulli-gaussian:var=1"

func small() Config {
	return Config{
		Seed: 1, N: 40, Trials: 5, Methods: []string{"amp", "real-amp"}, Priors: []string{sparse}, Noise: 1e-3, Iterations: 30,
		SuccessMSE: 1e-2, SkipPredictions: true, Grid: map[string][]string{"alpha": {"0.3", "0.6"}, "rho": {"0.2"}},
	}
}

func try(t testing.TB, c Config, dir string, o Options) (*Result, error) {
	s, err := New(c, nil)
	if err != nil {
		return nil, err
	}
	return s.Run(t.Context(), dir, o)
}

func run(t testing.TB, c Config, dir string, o Options) *Result {
	t.Helper()
	result, err := try(t, c, dir, o)
	require.NoError(t, err)
	return result
}

// digits is every bit of the cells, in a form in which NaN equals NaN.
func digits(r *Result) string { return fmt.Sprintf("%+v", r.Cells) }

func TestMeasurementsFollowStateEvolution(t *testing.T) {
	testenv.Long(t)
	c := Config{N: 400, Alpha: 0.5, Trials: 30, Methods: []string{"amp"}, Iterations: 20, Noise: 1e-3, TrueNoise: new(1e-4),
		TruePrior: sparse + ",rho=0.1", Priors: []string{"bernoulli-gaussian:rho=0.2,var=0.5", sparse + ",rho=0.1", "learn"}}
	cells := run(t, c, t.TempDir(), Options{}).Cells
	for _, cell := range cells[:2] {
		assert.InDelta(t, 10*math.Log10(cell.PredictedMSE), cell.Decibels.Value, 0.7, cell.Label)
		assert.InEpsilon(t, cell.PredictedMSE, cell.MSE.Value, 0.2, cell.Label)
		assert.InEpsilon(t, 1e-4, cell.SuccessMSE, 1e-12)
		assert.Less(t, cell.PredictedMSE, cell.SuccessMSE)
		assert.Greater(t, cell.Successes, 15)
	}
	assert.True(t, math.IsNaN(cells[2].PredictedMSE))
	assert.InDelta(t, cells[1].Decibels.Value, cells[2].Decibels.Value, 1.5)
}

func TestMethodsAndPriorsSeeTheSameInstances(t *testing.T) {
	c := small()
	c.Trials, c.Iterations, c.Methods, c.Grid = 1, 300, []string{"amp", "ep"}, map[string][]string{"alpha": {"2"}}
	c.TruePrior, c.Priors = "gaussian:var=1", []string{"gaussian:var=1", "bernoulli-gaussian:rho=1,var=1"}
	cells := run(t, c, t.TempDir(), Options{}).Cells
	for _, cell := range cells[1:] { // all four are the linear estimate
		assert.InEpsilon(t, cells[0].MSE.Value, cell.MSE.Value, 1e-3)
	}
}

func TestADivergedTrialIsAFailureWithTheErrorOfZero(t *testing.T) {
	c := small()
	c.Matrix, c.Methods, c.SuccessMSE, c.Grid = "binary", []string{"amp"}, 10, nil
	c.Alpha, c.TruePrior, c.Priors = 0.5, "psk:order=4", []string{"gaussian:var=1"}
	cell := run(t, c, t.TempDir(), Options{}).Cells[0]
	assert.Equal(t, [2]int{5, 0}, [2]int{cell.Diverged, cell.Successes})
	assert.InDelta(t, 1, cell.MSE.Value, 1e-12)
}

func TestWhichSideAKeyChanges(t *testing.T) {
	const bg = "bernoulli-gaussian:"
	for _, c := range []struct{ truth, prior, key, want string }{
		{"", "var=1", "rho", "rho=0.5,var=1 rho=0.5,var=1 0.001 0.001"},
		{"", "rho=0.1,var=1", "rho", "rho=0.5,var=1 rho=0.5,var=1 0.001 0.001"},
		{"", "rho=learn,var=1", "rho", "rho=0.5,var=1 var=1 0.001 0.001"},
		{"", "rho=0.1,var=1", "true_rho", "rho=0.5,var=1 rho=0.1,var=1 0.001 0.001"},
		{"", "rho=0.1,var=1", "Assumed-Rho", "rho=0.1,var=1 rho=0.5,var=1 0.001 0.001"},
		{bg + "var=2", "var=1", "rho", "rho=0.5,var=2 rho=0.5,var=1 0.001 0.001"},
		{bg + "rho=0.1,var=2", "var=1", "rho", "rho=0.1,var=2 rho=0.5,var=1 0.001 0.001"},
		{bg + "var=2", "rho=0.1,var=1", "rho", "rho=0.5,var=2 rho=0.1,var=1 0.001 0.001"},
		{"", "rho=0.1,var=1", "noise", "rho=0.1,var=1 rho=0.1,var=1 0.5 0.5"},
		{"", "rho=0.1,var=1", "true_noise", "rho=0.1,var=1 rho=0.1,var=1 0.5 0.001"},
		{"", "rho=0.1,var=1", "assumed_noise", "rho=0.1,var=1 rho=0.1,var=1 0.001 0.5"},
	} {
		config := small()
		config.Alpha, config.Methods, config.TruePrior, config.Priors, config.Grid = 0.5, []string{"amp"}, c.truth, []string{bg + c.prior}, map[string][]string{c.key: {"0.5"}}
		cell := run(t, config, t.TempDir(), Options{}).Cells[0]
		assert.Equal(t, c.want, fmt.Sprintf("%s %s %g %g", cell.TruePrior[len(bg):], cell.Prior[len(bg):], cell.TrueNoise, cell.Noise), c)
	}
}

func TestOtherSpellingsAreTheSameCells(t *testing.T) {
	dir, c := t.TempDir(), small()
	c.Grid["noise"] = []string{"0"}
	first := run(t, c, dir, Options{})
	c.Priors, c.Methods, c.Matrix = []string{" Bernoulli-Gaussian: VAR = 1.0e0"}, []string{"AMP", "Real_AMP", "amp"}, "Gaussian:scales=1"
	c.Grid = map[string][]string{"ALPHA": {"6e-1", "0.30", "0.3"}, "Rho": {"+.20"}, "noise": {"-0.0"}}
	again := run(t, c, dir, Options{})
	assert.Zero(t, again.Solved)
	assert.Equal(t, digits(first), digits(again))

	c.Priors, c.Grid["n"] = []string{sparse + ",real=F,mean=0+0j"}, []string{"4e1"}
	assert.Zero(t, run(t, c, dir, Options{}).Solved)
	for _, pair := range [][2]string{{"[1 2-J]", "(1.0, 2 - 1i)"}, {"'-r'", "-r"}, {"LEARN", "learn"}} {
		a, _, _ := spell(pair[0])
		b, _, _ := spell(pair[1])
		assert.Equal(t, a, b)
	}
}

func TestEveryCellIsCheckedFirst(t *testing.T) {
	grid := func(key string, values ...string) func(*Config) { return func(c *Config) { c.Grid[key] = values } }
	for want, change := range map[string]func(*Config){
		`did you mean "rho"`:         grid("roh", "1"),
		"at most 1, not 1.5":         grid("rho", "0.1", "1.5"),
		"it has no values":           grid("rho"),
		"alpha, the number":          grid("alpha", "0.5", "0"),
		`"NaN" is not a finite`:      grid("noise", "NaN"),
		"not negative, not -1":       grid("true_noise", "-1"),
		"not a whole number":         grid("n", "10.5"),
		"has both rho and true_rho":  grid("true_rho", "0.1"),
		"no kind of matrix":          grid("matrix", "gausian"),
		"cannot learn the noise":     grid("assumed_noise", "0.1", "learn"),
		"rows to choose from":        func(c *Config) { c.Matrix, c.Grid["alpha"] = "fourier", []string{"0.5", "2"} },
		"a real prior needs a real":  func(c *Config) { c.Matrix, c.Grid["real"] = "fourier", []string{"false", "true"} },
		"leaves parameters out":      func(c *Config) { delete(c.Grid, "rho") },
		"cannot learn what":          func(c *Config) { c.TruePrior, c.Priors = sparse, []string{"learn"} },
		"every prior states its own": func(c *Config) { c.TruePrior, c.Priors[0] = sparse+",rho=0.1", sparse+",rho=0.2" },
		"are both":                   func(c *Config) { c.Priors = []string{sparse + ",rho=0.1", sparse + ",rho=0.3"} },
		`did you mean "ep"`:          func(c *Config) { c.Methods = []string{"eq"} },
		"no prior is named":          func(c *Config) { c.Priors = []string{"bernouli"} },
		"trials must be":             func(c *Config) { c.Trials = 0 },
		"damping is":                 func(c *Config) { c.Damping = 1 },
	} {
		c := small()
		change(&c)
		_, err := New(c, nil)
		assert.ErrorContains(t, err, want)
	}
}

func TestTheGridReachesTheNamesInAFormula(t *testing.T) {
	c := small()
	c.Trials, c.Methods, c.Priors = 1, []string{"amp"}, []string{`formula:logp="-r^p",p=1,rho=0.1`}
	c.Grid = map[string][]string{"alpha": {"0.6"}, "p": {"1.5"}}
	assert.Contains(t, run(t, c, t.TempDir(), Options{}).Cells[0].Prior, "p=1.5")
}
