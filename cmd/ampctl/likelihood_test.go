package main

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestLikelihoodList(t *testing.T) {
	assert.Regexp(t, `clipped: .*\n  level .*\(default learn\)`, ampctl(t, "likelihood list").stdout)
	assert.Equal(t, "clipped", ampctl(t, "likelihood list --json").json(t, 0)["likelihoods"].([]any)[0].(map[string]any)["name"])
}

func TestLikelihoodEval(t *testing.T) {
	got := ampctl(t, "likelihood eval --json --likelihood gaussian --y 1+2i --z -1 --v 3 --noise 1").json(t, 0)
	assert.Equal(t, []any{0.5, 0.5}, got["g"])
	assert.Equal(t, 0.25, got["w"])
	assert.InDelta(t, -2-math.Log(4*math.Pi), got["log_z"], 1e-12)
	assert.Contains(t, ampctl(t, "likelihood eval --likelihood sign --y 1-1i --z 0 --v 1 --noise 0").stdout, "log z     -1.386294361\n")
}

func TestLikelihoodCheck(t *testing.T) {
	got := ampctl(t, "likelihood check --json --likelihood sign").json(t, 0)
	assert.Subset(t, got, map[string]any{"likelihood": "sign", "passed": true})
	assert.Len(t, got["checks"], 9)
}

func TestLikelihoodUsageErrors(t *testing.T) {
	const predict = "predict --prior qam:order=4 --alpha 2 --noise 0.1 "
	for line, want := range map[string]string{
		"likelihood check": "likelihood check needs --likelihood",
		"likelihood check --likelihood clipped:lvl=1":                         `no parameter is named "lvl"`,
		"likelihood eval --likelihood sign --y 1 --z 1":                       "needs --v and --noise",
		"likelihood eval --likelihood magnitude --y -1 --z 1 --v 1 --noise 0": "not negative",
		"likelihood eval --likelihood magnitude --y 1 --z x --v 1 --noise 0":  "--z must be a finite number",
		"likelihood eval --likelihood magnitude --y 1 --z 1 --v 0 --noise 0":  "not both 0",
		"likelihood eval --likelihood clipped --y 1 --z 1 --v 1 --noise 0":    "level is not given",
		"likelihood new sign --lang go":                                       `already is a likelihood named "sign"`,
		predict + "--likelihood sing":                                         "sign",
		predict + "--likelihood sign --method real-amp":                       "only Gaussian noise",
		"threshold --prior qam:order=4 --likelihood sign":                     "takes no likelihood",
	} {
		o := ampctl(t, line)
		assert.Equal(t, outcome{exitBadInput, "", o.stderr}, o, line)
		assert.Contains(t, o.stderr, want, line)
	}
}

func TestPredictUnderALikelihood(t *testing.T) {
	const line = "predict --json --prior bernoulli-gaussian:rho=0.1,var=1 --alpha 2 --noise 1e-4 --iterations 1 "
	first := func(flags string) float64 { return ampctl(t, line+flags).json(t, 0)["mse"].([]any)[0].(float64) }
	assert.InEpsilon(t, 0.012880630, first("--likelihood sign"), 1e-6) // as in stateevo's oracle
	assert.Greater(t, first("--true-likelihood sign"), 0.1)
}

func TestNewLikelihoodPasses(t *testing.T) {
	for lang, plugin := range map[string]string{"python": "my-sensor.py", "go": "my-sensor/p.exe"} {
		t.Run(lang, func(t *testing.T) {
			t.Chdir(t.TempDir())
			o := ampctl(t, "likelihood new my-sensor --lang "+lang)
			require.Contains(t, o.stdout, "ampctl likelihood check --plugin my-sensor", o.stderr)
			if lang == "python" {
				testenv.PluginPython(t)
			} else if testenv.Thorough(t); strings.Contains(o.stdout, "go mod edit") {
				t.Skip("needs to know where its source is, which -trimpath hides")
			} else {
				offlineGo(t, "my-sensor", "build", "-ldflags=-s", "-o", "p.exe")
				offlineGo(t, "my-sensor", "vet")
			}
			o = ampctl(t, "likelihood check --likelihood my-sensor --plugin "+plugin)
			assert.Equal(t, outcome{0, o.stdout, ""}, o)
			assert.Regexp(t, `(?ms)^log-z-level +ok .*^sampler +ok .*^real-form +ok `, o.stdout)
			got := ampctl(t, "predict --json --prior gaussian:var=1,real=true --alpha 2 --noise 0.01 --iterations 2 --likelihood my-sensor --plugin "+plugin).json(t, 0)
			assert.Less(t, got["mse"].([]any)[1], 0.5)
		})
	}
}
