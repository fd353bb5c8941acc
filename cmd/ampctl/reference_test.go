package main

import (
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/validation"
)

const paperPrior = "bernoulli-gaussian:rho=0.1,var=1"

func TestPredictPassesEveryFlagOn(t *testing.T) {
	for line, want := range map[string][2]float64{
		"--prior " + paperPrior + " --noise 1e-4":                                                              {0.033239148881162854, 0.033239148881162854},
		"--prior " + paperPrior + " --noise 4e-4 --gamma-n 4":                                                  {0.033239148881162854, 0.033239148881162854},
		"--prior " + paperPrior + " --noise 1e-4 --method real-amp":                                            {0.03815394182134229, 0.03815394182134229},
		"--prior bernoulli-gaussian:rho=0.2,var=0.5 --noise 1e-3 --true-noise 1e-4 --true-prior " + paperPrior: {0.0357111485484765, 0.04546212970270621},
	} {
		o := ampctl(t, "predict --json --alpha 0.5 --iterations 1 "+line).json(t, 0)
		assert.InEpsilonSlice(t, []any{want[0]}, o["mse"], 1e-6, line)
		assert.InEpsilonSlice(t, []any{want[1]}, o["variance"], 1e-6, line)
	}
}

func TestThreshold(t *testing.T) {
	assert.InDelta(t, 0.11873, ampctl(t, "threshold --json --method Real_AMP --prior bernoulli-gaussian:rho=0.05,var=1").json(t, 0)["alpha"], 1e-4)
}

func TestValidateExitsByItsChecks(t *testing.T) {
	testenv.Thorough(t)
	t.Chdir(t.TempDir())
	o := ampctl(t, "validate --json --n 200 --trials 16 -o out")
	assert.Len(t, o.json(t, 0)["checks"], 16)
	assert.Equal(t, o.stdout, text(t, "out/validate.json"))

	// So near the threshold, a small problem does not follow state evolution.
	o = ampctl(t, "validate --n 200 --trials 16 --alpha 0.19 --noise 1e-9")
	assert.Zero(t, o.status)
	assert.Regexp(t, `(?s)against state evolution +inconclusive.*raise --n, say to 800, or --alpha to 0.5.*\nInconclusive: `, o.stdout)

	cmd, f := validateCommand(), validateFlags{json: true, suite: validation.Suite{N: 200, Trials: 16}}
	var printed strings.Builder
	cmd.SetOut(&printed)
	cmd.SetContext(t.Context())
	assert.Equal(t, exitUntrusted, exit.Status(f.validate(cmd, overconfident{solve.DemoPrior}, namedLikelihood{})))
	assert.Subset(t, outcome{stdout: printed.String()}.json(t, 0), map[string]any{"passed": false, "verdict": "failed"})
}

// overconfident reports half its variance.
type overconfident struct{ denoisers.BernoulliGaussian }

func (p overconfident) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	err := p.BernoulliGaussian.Denoise(mean, variance, r, sigma)
	floats.Scale(0.5, variance)
	return err
}

func TestReproduceWritesATableAndTwoPictures(t *testing.T) {
	testenv.Thorough(t)
	t.Chdir(t.TempDir())
	for name, c := range map[string]struct{ flags, header string }{
		"mse":   {"--iterations 2 --trials 4", "iteration,amp,real_amp,se,se_real"},
		"phase": {"--rho 0.6,0.3 --trials 24", "rho,amp,real_amp,se,se_real"},
	} {
		o := ampctl(t, "reproduce "+name+" -o out --n 40 --json "+c.flags).json(t, 0)
		assert.Len(t, o["amp_low"], 2)
		stored, _ := filepath.Glob("out/reproduce-trials/trials/*.log")
		assert.Equal(t, o, ampctl(t, "reproduce "+name+" -o out --n 40 --json --threads 1 "+c.flags).json(t, 0))
		again, _ := filepath.Glob("out/reproduce-trials/trials/*.log")
		assert.Equal(t, stored, again, "no trial is run twice")
		assert.NotEqual(t, o, ampctl(t, "reproduce "+name+" -o out --n 40 --json --seed 2 "+c.flags).json(t, 0))
		lines := strings.Fields(text(t, "out/"+name+".csv"))
		assert.Equal(t, c.header, lines[0])
		assert.Len(t, lines, 3)
		assert.Contains(t, text(t, "out/"+name+".svg"), "real AMP, state evolution")
		picture, err := os.ReadFile("out/" + name + ".png")
		require.NoError(t, err)
		_, err = png.Decode(strings.NewReader(string(picture)))
		assert.NoError(t, err)
	}
}

func TestSolveByEachMethod(t *testing.T) {
	inFolderWith(t, "column_scales.npz")
	for _, method := range []string{"amp", "ep", "real-amp"} {
		o := ampctl(t, "solve -A column_scales.npz:A -y column_scales.npz:y --truth column_scales.npz:x --noise 1e-5 --json --prior "+paperPrior+" --method "+method).json(t, 0)
		assert.Equal(t, method, o["method"])
		assert.Less(t, o["nmse_db"], -20.0)
	}
}
