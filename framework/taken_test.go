package framework_test

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
)

// trial is a solve that advice can change.
type trial struct {
	instance.Instance
	estimator framework.Estimator
	options   framework.Options
}

func (c trial) run(t *testing.T) (*framework.Result, float64) {
	c.options.Threads = 1
	result, err := c.estimator.Estimate(t.Context(), c.Problem, c.options)
	require.NoError(t, err)
	return result, testcase.AlignedNMSE(result, c.X)
}

// lines are three of unit size, on a grid of so many, seen through the given samples of a record.
func lines(t *testing.T, grid int, samples []int) (in instance.Instance) {
	in.A, in.X, in.Y, in.Noise = fourier(t, grid, samples), make([]complex128, grid), make([]complex128, len(samples)), 2e-6
	for k, place := range []int{5, 23, 47} {
		in.X[place*grid/64] = cmplx.Rect(1, float64(k))
	}
	in.A.Forward(in.Y, make([]float64, len(in.Y)), in.X, make([]float64, grid))
	rng := instance.Stream(1, "lines")
	for a := range in.Y {
		in.Y[a] += complex(rng.NormFloat64(), rng.NormFloat64()) / 1000
	}
	return in
}

// The advice of a likelihood is taken in TestTheAdvisedLikelihoodWorksWhenPasted.
func TestTakingAdviceMakesNothingWorse(t *testing.T) {
	type changes map[string]func(*trial, framework.Advice)
	start := func(e framework.Estimator, in instance.Instance, change func(*trial)) trial {
		c := trial{Instance: in, estimator: e}
		change(&c)
		return c
	}
	plain, amp, auto := draw(t, 80, 120, sparse, 1e-4), framework.AMP{}, framework.Auto{}
	learnNoise := func(c *trial, _ framework.Advice) { c.Noise, c.LearnNoise = 0, true }
	noPrior := func(c *trial, _ framework.Advice) { c.Prior = nil }
	learnAll := func(c *trial) { c.Problem = untold(c.Problem, nil) }
	firstRows := func(rows int) func(*trial) {
		return func(c *trial) { c.A, c.Y = dense(t, rows, c.Entries[:rows*len(c.X)]), c.Y[:rows] }
	}
	measureMore := func(all instance.Instance) func(*trial, framework.Advice) {
		return func(c *trial, _ framework.Advice) { c.A, c.Y = all.A, all.Y }
	}
	symbols, noisy := draw(t, 100, 100, denoisers.QAM{Order: 4}, 1e-3), draw(t, 400, 200, sparse, 0.1)
	magnitudes := testcase.Magnitude.Draw(t, 1, 100, false, nil)
	unequal, band := testcase.Unequal.Draw(t, 0, 160, false, nil), instance.Stream(1, "band").Perm(64)[:56]
	for a := range unequal.Y {
		unequal.RowNoise[a] = 1e-6 + 1e-2*float64(a%2)
	}
	unequal.A.Forward(unequal.Y, make([]float64, 80), unequal.X, make([]float64, 160))
	for a, noise := range unequal.RowNoise {
		unequal.Y[a] += cmplx.Sqrt(complex(noise, 0)) * cmplx.Rect(1, float64(a*a))
	}
	circling := lines(t, 256, instance.Stream(1, "").Perm(256)[:96])
	circling.Problem = untold(circling.Problem, nil)
	for i := range circling.X {
		circling.X[i] = 1 / complex(float64(i)-100.3, 0.4)
	}
	circling.A.Forward(circling.Y, make([]float64, 96), circling.X, make([]float64, 256))
	for _, c := range []struct {
		code framework.WarningCode
		trial
		changes
	}{
		{framework.WarnUnsettled, start(amp, plain, func(c *trial) { c.options.Iterations = 3 }), changes{
			"more iterations": func(c *trial, _ framework.Advice) { c.options.Iterations = 100 },
		}},
		{framework.WarnUnsettled, start(amp, circling, func(c *trial) { c.options.Iterations = 100 }), changes{
			"damping": func(c *trial, _ framework.Advice) { c.options.Damping = 0.5 },
		}},
		{framework.WarnLargeResidual, start(amp, plain, func(c *trial) { c.Prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e-4} }), changes{
			"the right units": func(c *trial, _ framework.Advice) { c.Prior = sparse },
			"neither":         func(c *trial, _ framework.Advice) { learnAll(c) },
		}},
		{framework.WarnNoiseTooHigh, start(amp, plain, func(c *trial) { c.Noise = 1e-2 }), changes{"no noise": learnNoise}},
		{framework.WarnUndersampled, start(amp, symbols, func(c *trial) { firstRows(70)(c); c.Prior = denoisers.Gaussian{} }), changes{
			"more rows":      measureMore(symbols),
			"a closer prior": func(c *trial, _ framework.Advice) { c.Prior = symbols.Prior },
		}},
		{framework.WarnPoorPrediction, start(amp, noisy, func(c *trial) { learnAll(c); firstRows(200)(c) }), changes{
			"more rows": measureMore(noisy),
			"the noise": func(c *trial, _ framework.Advice) { c.Noise, c.LearnNoise = noisy.Noise, false },
		}},
		{framework.WarnAmbiguous, start(amp, magnitudes, func(c *trial) { firstRows(25)(c); c.options.Iterations = 100 }), changes{
			"more rows": measureMore(magnitudes),
		}},
		{framework.WarnCoherent, start(amp, lines(t, 256, band), func(c *trial) { c.options.Damping = 0.8 }), changes{
			"a coarser grid": func(c *trial, _ framework.Advice) { c.Instance = lines(t, 64, band) },
			"even rows":      func(c *trial, _ framework.Advice) { c.Instance = lines(t, 256, instance.Stream(1, "").Perm(256)[:56]) },
			"the method": func(c *trial, advice framework.Advice) {
				c.estimator, _ = framework.Builtin().Lookup(advice.Value)
			},
		}},
		{framework.WarnNoErrorBars, start(amp, plain, func(c *trial) { c.Prior = parsed(t, "soft-threshold") }), changes{
			"the prior": func(c *trial, advice framework.Advice) { c.Prior = parsed(t, advice.Value) },
		}},
		{framework.WarnPriorMisfit, start(amp, draw(t, 160, 80, denoisers.QAM{Order: 4}, 1e-3), func(c *trial) {
			c.Problem, c.X = framework.Problem{A: c.A, Y: scaled(2, c.Y), Prior: c.Prior, LearnNoise: true}, scaled(2, c.X)
		}), changes{"no prior": noPrior}},
		{framework.WarnOffset, start(auto, plain, func(c *trial) {
			c.Y = slices.Clone(c.Y)
			for a := range c.Y {
				c.Y[a] += 0.1
			}
			learnAll(c)
		}), changes{"an intercept": func(c *trial, advice framework.Advice) { c.Intercept = advice.Setting == "intercept" }}},
		{framework.WarnUnequalRows, start(amp, unequal, learnAll), changes{
			"each row's noise": func(c *trial, _ framework.Advice) { c.RowNoise, c.LearnNoise = unequal.RowNoise, false },
		}},
	} {
		result, before := c.run(t)
		at := slices.Index(codes(result), c.code)
		if !assert.GreaterOrEqual(t, at, 0, "%s is not among %v", c.code, codes(result)) {
			continue
		}
		for name, change := range c.changes {
			taken := c.trial
			change(&taken, result.Diagnostics[at].Advice)
			_, after := taken.run(t)
			// Other rows have other noise, which moves the error of three lines by several dB.
			assert.Less(t, after, max(before+0.5, -45), "%s: %s", c.code, name)
		}
	}
}

// Auto has tried full EP itself wherever that is affordable.
func TestAutoAdvisesNoOtherMethodOnAFineGrid(t *testing.T) {
	result := autoLarge(t, lines(t, 256, instance.Stream(1, "band").Perm(64)[:56]).Problem)
	at := slices.Index(codes(result), framework.WarnCoherent)
	require.GreaterOrEqual(t, at, 0, codes(result))
	assert.Zero(t, result.Diagnostics[at].Advice)
	assert.NotContains(t, result.Warnings[at], "full-ep")
}

func TestLeavingOutAConstantColumnCostsTheOthersNothing(t *testing.T) {
	in := draw(t, 60, 40, sparse, 1e-4)
	in.Intercept = true
	var entries []complex128
	for row := range slices.Chunk(in.Entries, 40) {
		entries = append(append(entries, row...), 1)
	}
	with := in.Problem
	with.A = dense(t, 60, entries)
	result := auto(t, with)
	require.Equal(t, []framework.WarningCode{framework.WarnUnmeasured}, codes(result))
	assert.Less(t, instance.MSE(auto(t, in.Problem).Mean, in.X), 1.1*instance.MSE(result.Mean, in.X))
}
