package framework

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// restartFullEP runs full EP from one start after another, at most so many, until a second
// confirms the likeliest estimate. EP sees only the mode of the posterior that it ends in.
// With no prior named, the linear estimate is a candidate too.
func restartFullEP(ctx context.Context, m model, options Options, starts int) attempt {
	var runs candidates
	for k := 0; k < starts && !runs.confirmed(); k++ {
		m.seed = k
		a := runFullEP(ctx, m.guessForSearch(), options, start{seed: uint64(k / 2), sparseBayes: k%2 == 0})
		if a.final() {
			return a
		}
		runs.add(a)
	}
	runs[0].diagnostics.unconfirmed = !runs.confirmed()
	if m.learning.grows && !m.y.survey.PhaseBlind {
		m.learning.grows, m.prior = false, denoisers.Gaussian{Real: capability.IsReal(m.prior)}
		if err := m.guess(m.learning.noise); err != nil {
			return attempt{err: err}
		}
		linear := runFullEP(ctx, m, options, start{})
		if linear.final() {
			return linear
		}
		linear.evidence += 1 + math.Log(linear.diagnostics.rows) // what the default prior's further parameters gain by chance
		runs.add(linear)
	}
	runs.widen()
	return runs[0]
}

// blindStarts bounds the random starts of a phase-blind problem.
const blindStarts = 8

// restartBlind runs a method once, unless y is blind to phase. The search for the phases may then
// fail, and is repeated until it predicts most of y, or a second run confirms the best.
func restartBlind(m model, options Options, run func(model) attempt) attempt {
	if !m.y.survey.PhaseBlind || options.RunAll {
		return run(m.guessForSearch())
	}
	var runs candidates
	for ; m.seed < blindStarts; m.seed++ {
		a := run(m.guessForSearch())
		if a.final() || a.fits() && a.diagnostics.unexplained < 0.1 {
			return a
		}
		a.evidence = math.NaN()
		if runs.add(a); runs.confirmed() && runs[0].fits() && runs[0].diagnostics.uncertain < 0.5 {
			return runs[0]
		}
	}
	runs[0].diagnostics.unconfirmed = true
	return runs[0]
}

// guessForSearch gives each start of a phase-blind problem a guess of its own, if the prior is
// learned. Most are sparse: under a dense prior the search finds nothing to learn from.
func (m model) guessForSearch() model {
	if rows, cols := m.a.Dims(); m.y.survey.PhaseBlind && m.learning.prior != nil {
		rate := float64(rows) / float64(cols) * []float64{0.125, 0.04, 0.125, 0.5}[m.seed%4]
		if prior, err := m.learning.prior.Guess(m.y.signal, rate); err == nil {
			m.prior = prior
		}
	}
	return m
}

// candidates are runs on one problem, the likeliest first.
type candidates []attempt

func (c *candidates) add(a attempt) {
	if !a.finished() {
		a.evidence = math.Inf(-1)
	} else if math.IsNaN(a.evidence) {
		// Failing that, how well each measurement is predicted from the others.
		a.evidence = -a.diagnostics.rows * math.Log(a.diagnostics.unexplained) / a.diagnostics.model.sigmaScale
	}
	*c = append(*c, a)
	slices.SortStableFunc(*c, func(a, b attempt) int { return cmp.Compare(b.evidence, a.evidence) })
}

// confirmed reports whether another run ended within the error bars of the first.
func (c candidates) confirmed() bool {
	return len(c) > 1 && slices.ContainsFunc(c[1:], func(other attempt) bool {
		var excess float64
		factor := other.result.Alignment(c[0].result.Mean)
		for i, z := range c[0].result.Mean {
			excess += num.Abs2(z-factor*other.result.Mean[i]) - 2*c[0].result.Variance[i]
		}
		return other.finished() && excess <= 0
	})
}

// widen gives the first estimate its mean squared error under all the runs. Each weighs
// as the square root of its evidence, since that is only approximate.
func (c candidates) widen() {
	best, total := c[0].result, 1.0
	for _, other := range c[1:] {
		if weight := math.Exp((other.evidence - c[0].evidence) / 2); weight > 0.02 {
			total += weight
			factor := other.result.Alignment(best.Mean)
			for i, v := range best.Variance {
				best.Variance[i] += weight / total * (num.Abs2(factor)*other.result.Variance[i] + num.Abs2(factor*other.result.Mean[i]-best.Mean[i]) - v)
			}
		}
	}
}
