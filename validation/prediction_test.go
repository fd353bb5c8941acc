package validation

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/stats"
)

func TestAnOffsetFailsOnlyIfSizeAndChanceCannotExplainIt(t *testing.T) {
	for name, c := range map[string]struct {
		offset, spread    float64 // in dB
		n, trials         int
		typical           bool
		passed, undecided bool
	}{
		"within its limit":      {0.1, 1, 200, 100, true, true, false},
		"far beyond":            {2, 1, 200, 100, true, false, false},
		"the bias of size":      {0.2, 1, 200, 10_000, true, true, true},
		"few uncertain entries": {2, 1, 20, 100, true, true, true},
		"few trials":            {1.7, 1, 200, 16, true, true, true},
		"heavy tails":           {2, 1, 200, 100, false, true, true},
		"an erratic estimator":  {20, 30, 200, 16, true, true, true},
		"too wide a limit":      {0, 3, 200, 16, true, true, true},
	} {
		r := &runner{Suite: Suite{Prior: denoisers.Gaussian{Var: 1}, Alpha: 1, N: c.n}, report: &Report{}, states: []stateevo.State{{MSE: 0.5, Sigma: 1}}}
		if !c.typical {
			r.kurtosisOfX = float64(c.n)
		}
		var mean stats.Mean
		for range c.trials / 2 {
			mean.Add(c.offset + c.spread)
			mean.Add(c.offset - c.spread)
		}
		r.nearZero(name, span{n: c.n}, []stats.Mean{mean})
		assert.Equal(t, c.passed, r.report.Checks[0].Passed, name)
		assert.Equal(t, c.undecided, r.report.Checks[0].Inconclusive, name)
	}
}

func TestKurtosis(t *testing.T) {
	r := &runner{Suite: Suite{Prior: denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e200}}}
	kurtosis, err := r.kurtosis()
	require.NoError(t, err)
	assert.InEpsilon(t, 2/0.1, kurtosis, 0.05)
}
