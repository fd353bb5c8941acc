package framework

import (
	"context"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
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
// With no prior named, the linear estimate is a candidate too.
func restartFullEP(ctx context.Context, m model.Model, s loop.Settings, most int) attempt {
	runs := newStarts()
	for s.Seed = 0; s.Seed < most; s.Seed++ {
		runs.Try(candidate{When: func() bool { return !runs.confirmed() }, Solve: func() attempt {
			return runFullEP(ctx, guessForSearch(m, s.Seed), s, start{seed: uint64(s.Seed / 2), sparseBayes: s.Seed%2 == 0})
		}})
	}
	runs.Ranked[0].Unconfirmed = !runs.Ended() && !runs.confirmed()
	runs.Try(candidate{When: func() bool { return m.Grows && !m.Y.Survey.PhaseBlind }, Solve: func() attempt { return runLinear(ctx, m, s) }})
	if !runs.Ended() {
		runs.widen()
	}
	return runs.Best()
}

// runLinear is full EP under a Gaussian prior, with an evidence that can be set against the default prior's.
func runLinear(ctx context.Context, m model.Model, s loop.Settings) attempt {
	m, err := m.WithPrior(denoisers.Gaussian{Real: capability.IsReal(m.Prior.Prior)})
	if err != nil {
		return attempt{err: err}
	}
	linear := runFullEP(ctx, m, s, start{})
	linear.evidence += 1 + math.Log(linear.Rows) // what the default prior's further parameters gain by chance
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

// widen gives the first estimate its mean squared error under all the runs. Each weighs
// as the square root of its evidence, since that is only approximate.
func (s *starts) widen() {
	best, total := s.Best().result, 1.0
	for _, other := range s.Ranked[1:] {
		if weight := math.Exp((other.likelihood() - s.Best().likelihood()) / 2); weight > leastStartWeight {
			total += weight
			factor := other.result.Alignment(best.Mean)
			for i, v := range best.Variance {
				best.Variance[i] += weight / total * (num.Abs2(factor)*other.result.Variance[i] + num.Abs2(factor*other.result.Mean[i]-best.Mean[i]) - v)
			}
		}
	}
}
