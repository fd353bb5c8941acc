package framework

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/choice"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// starts are runs of one method on one problem, the likeliest first.
type starts struct{ choice.Choice[attempt] }

func newStarts() *starts {
	return &starts{choice.Choice[attempt]{Beats: func(a, b attempt) bool { return a.likelihood() > b.likelihood() }, Final: attempt.final}}
}

// likelihood is the log evidence or, failing that, says how well each measurement is predicted from the others.
func (a attempt) likelihood() float64 {
	switch {
	case !a.finished():
		return math.Inf(-1)
	case math.IsNaN(a.evidence):
		return -a.Rows * math.Log(a.Unexplained) / a.Model.SigmaScale()
	}
	return a.evidence
}

// restartFullEP runs full EP from one start after another, at most so many, until a second
// confirms the likeliest estimate. EP sees only the mode of the posterior that it ends in.
// The linear estimate is a candidate too, unless the prior is given and EP has fitted y under it.
func restartFullEP(ctx context.Context, m model.Model, s loop.Settings, most int) attempt {
	runs := newStarts()
	for s.Seed = 0; s.Seed < most; s.Seed++ {
		runs.Try(candidate{When: func() bool { return !runs.confirmed() }, Solve: func() attempt {
			return runFullEP(ctx, guessForSearch(m, s.Seed), s, start{seed: uint64(s.Seed / 2), sparseBayes: s.Seed%2 == 0})
		}})
	}
	unconfirmed := most > 1 && !runs.Ended() && !runs.confirmed()
	runs.Ranked[0].Unconfirmed = unconfirmed
	if best := runs.Best(); !runs.Ended() && most > 1 && !m.Y.Survey.PhaseBlind && !s.RunAll && (m.Prior.Learner != nil || best.missedY) {
		switch linear := runLinear(ctx, m, s); {
		case m.Grows || linear.final():
			if linear.Unconfirmed = unconfirmed && linear.finished(); linear.Unconfirmed && runs.scatterAbout(linear) {
				linear.evidence = max(linear.evidence, min(linear.evidence+scatteredEvidence*linear.Rows, best.evidence-2*math.Log(leastStartWeight)))
			}
			runs.Try(candidate{Solve: func() attempt { return linear }})
		case linear.finished() && linear.evidence > best.evidence+decidingEvidence:
			// A posterior mean lies no further from the linear estimate than x itself does.
			far := cmplxs.Distance(best.result.Mean, linear.result.Mean, 2) > math.Sqrt(2*floats.Sum(linear.result.Variance))
			if misfit := best.missedY && linear.Uncertain < tellingUncertain; misfit || far || m.Prior.Learner != nil {
				linear.setAside, linear.priorMisfit = true, misfit
				return linear
			}
		}
	}
	if !runs.Ended() {
		runs.combine(unconfirmed)
	}
	return runs.Best()
}

// runLinear is full EP under a Gaussian prior, with an evidence that can be set against the model's own.
func runLinear(ctx context.Context, m model.Model, s loop.Settings) attempt {
	grows := m.Grows
	m, err := m.WithPrior(denoisers.Gaussian{Real: capability.IsReal(m.Prior.Prior)})
	if err != nil {
		return attempt{err: err}
	}
	linear := runFullEP(ctx, m, s, start{})
	if grows {
		linear.evidence += 1 + math.Log(linear.Rows) // what the default prior's further parameters gain by chance
	}
	if linear.Unexplained < illPosedUnexplained && linear.Spent < illPosedShare*min(linear.Rows, float64(m.Unknowns)) {
		linear.evidence += illPosedBonus * linear.Spent
	}
	return linear
}

// restartingBlind runs a method once, unless y is blind to phase. The search for the phases may then
// fail, and is repeated until it predicts most of y, or a second run confirms the best.
func (run runner) restartingBlind() runner {
	return func(ctx context.Context, m model.Model, s loop.Settings) attempt {
		if !m.Y.Survey.PhaseBlind || s.RunAll {
			return run(ctx, guessForSearch(m, 0), s)
		}
		runs := newStarts()
		runs.Final = func(a attempt) bool { return a.final() || a.fits() && a.Unexplained < foundUnexplained }
		open := func() bool {
			return !runs.Ended() && (!runs.confirmed() || !runs.Best().fits() || !(runs.Best().Uncertain < foundUncertain))
		}
		for s.Seed = 0; s.Seed < blindStarts; s.Seed++ {
			runs.Try(candidate{When: open, Solve: func() attempt {
				a := run(ctx, guessForSearch(m, s.Seed), s)
				a.evidence = math.NaN()
				return a
			}})
		}
		runs.Ranked[0].Unconfirmed = open()
		return runs.Best()
	}
}

// guessForSearch gives each start of a phase-blind problem a guess of its own, if the prior is
// learned. Most are sparse: under a dense prior the search finds nothing to learn from.
func guessForSearch(m model.Model, seed int) model.Model {
	if rows, cols := m.A.Dims(); m.Y.Survey.PhaseBlind {
		rate := float64(rows) / float64(cols) * []float64{0.125, 0.04, 0.125, 0.5}[seed%4]
		if prior, err := m.Prior.Guess(m.Y.Signal, rate); err == nil {
			m.Prior = prior
		}
	}
	return m
}

// confirmed reports whether another run ended within the error bars of the first.
func (s *starts) confirmed() bool {
	best := s.Best().result
	return len(s.Ranked) > 1 && slices.ContainsFunc(s.Ranked[1:], func(other attempt) bool {
		var excess float64
		factor := other.result.Alignment(best.Mean)
		for i, z := range best.Mean {
			excess += num.Abs2(z-factor*other.result.Mean[i]) - 2*best.Variance[i]
		}
		return other.finished() && excess <= 0
	})
}

// scatterAbout reports that the other runs lie about as far from the first as the linear estimate
// does. They are then a few of very many modes, whose mean is near that estimate.
func (s *starts) scatterAbout(linear attempt) bool {
	var apart stats.Mean
	for _, other := range s.Ranked[1:] {
		if other.finished() {
			apart.Add(cmplxs.Distance(other.result.Mean, s.Best().result.Mean, 2))
		}
	}
	return s.Best().finished() && apart.Value > scatteredDistance*cmplxs.Distance(linear.result.Mean, s.Best().result.Mean, 2)
}

// combine gives the first estimate its mean squared error under all the runs, and if asked moves
// it to their mean. Each weighs as the square root of its evidence, since that is only approximate.
func (s *starts) combine(average bool) {
	best, total := s.Best().result, 1.0
	for _, other := range s.Ranked[1:] {
		weight := math.Exp((other.likelihood() - s.Best().likelihood()) / 2)
		if !(weight > leastStartWeight) {
			continue
		}
		total += weight
		share, move, factor := weight/total, 0.0, other.result.Alignment(best.Mean)
		if average {
			move = share
		}
		for i, v := range best.Variance {
			gap := factor*other.result.Mean[i] - best.Mean[i]
			best.Variance[i] += share * (num.Abs2(factor)*other.result.Variance[i] + (1-move)*num.Abs2(gap) - v)
			best.Mean[i] += num.Scale(move, gap)
		}
		best.Intercept += num.Scale(move, other.result.Intercept-best.Intercept)
		best.Noise += move * (other.result.Noise - best.Noise)
	}
}
