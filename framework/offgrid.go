package framework

import (
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/choice"
	"github.com/cbamp/cbamp/internal/solver/holdout"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

// gridSearch is Auto at work on whether a record's lines lie between the entries of x.
type gridSearch struct {
	Auto
	budget
	ctx      context.Context
	problem  model.Problem
	settings loop.Settings
}

// mayBeOffGrid reports a short record, left to Auto and solved alone, whose largest peaks leak into their neighbours.
func (g gridSearch) mayBeOffGrid(best attempt) bool {
	p := g.problem
	rows, n := p.A.Dims()
	free := g.Oversample == 0 && g.Windows <= 0 && g.Wavelet == nil && !g.Separable && p.Prior == nil && p.Additive() && !cutShort(g.settings)
	if !free || !best.finished() || rows < fewestOffGrid || rows > mostOffGrid || n > longestOffGrid || matrix.Shared(g.ctx, p.A) != nil ||
		len(p.SignalShape()) > 1 || !isRecord(p, matrix.FourierOf(p.A)) || p.MissingRows() != nil {
		return false
	}
	power := num.Map(best.result.Mean, num.Abs2)
	beside := func(i int) float64 { return max(power[(i+1)%n], power[(i+n-1)%n]) }
	var peaks, leaking int
	for _, i := range num.Largest(n, min(2*comparedColumns, n), func(i int) float64 { return power[i] }) {
		if power[i] >= beside(i) && power[i] > 10*best.result.Variance[i] {
			if peaks++; beside(i) > leastLeak*power[i] {
				leaking++
			}
		}
	}
	return leaking > 0 && 2*leaking >= peaks
}

// choose returns the best attempt, or one on a finer grid.
func (g gridSearch) choose(best attempt) attempt {
	c := choice.Choice[attempt]{Ranked: []attempt{best}, Final: attempt.final, Beats: func(next, _ attempt) bool { return next.finished() }}
	c.Try(candidate{When: func() bool { return g.mayBeOffGrid(best) }, Solve: func() attempt { return g.finer().orCanceled(g.ctx, best) }})
	return c.Best()
}

// finer samples the lines on a finer grid, if that predicts held-out samples better than all else that Auto has.
func (g gridSearch) finer() attempt {
	p, trial, none := g.problem, g, attempt{abandoned: true}
	var held []int
	for row := holdout.Share / 2; row < len(p.Y); row += holdout.Share {
		held = append(held, row)
	}
	fold := holdout.Of(held)
	rest, _, err := fold.Remove(p, p.Y)
	if trial.problem, trial.settings.Observer, trial.settings.Inside = rest, nil, (loop.Inside{}); err != nil {
		return none
	}
	fine := trial.sample(trialOversampling, mostLines, 1)
	if !fine.finished() {
		return none
	}
	plain := g.solve(g.ctx, rest, matrix.New(g.ctx, rest.A, g.settings.Threads), trial.settings, g.budget)
	if !plain.finished() {
		return none
	}
	theirs, ours := fold.Predict(p.A, p.Y, plain.result.answer()), fold.Predict(p.A, p.Y, fine.result.answer())
	if ours.Lead(theirs) < decidingLead || ours.Miss() > offGridGain*theirs.Miss() {
		return none
	}
	a := g.sample(autoOversampling, 2*mostLines, mostSamplingRounds)
	if a.finished() {
		a.result.Reason = fmt.Sprintf("it sampled lines on a grid %d times as fine, as the error of a finer grid on %d held-out samples is %s, against %s without",
			autoOversampling, len(held), ours.Describe(), theirs.Describe())
	}
	return a
}

// sample is abandoned if the lines are too many.
func (g gridSearch) sample(factor, lines, rounds int) attempt {
	p, settings, none := g.problem, g.settings, attempt{abandoned: true}
	grid, err := reduce.NewFineGrid(matrix.FourierOf(p.A), factor)
	if err != nil {
		return none
	}
	cache := matrix.New(g.ctx, grid.A, settings.Threads)
	m, err := model.New(grid.Problem(p), cache)
	if err != nil {
		return none
	}
	m.Back, settings.Inside.Activity = grid.Back, false
	a := quickSampling(min(lines, int(densestSampled*float64(len(p.Y)))), mostSamplingWork/3).attempt(g.ctx, m, settings, rounds)
	if a.finished() {
		a.result.setAnswer(grid.Correlated(g.ctx, p, a.reduced))
		a.result.Oversample = factor
	}
	return a.worded(cache)
}

// oversampled solves on the finer grid that was asked for.
func (e Auto) oversampled(ctx context.Context, p Problem, options Options) (*Result, error) {
	if e.Windows > 0 || e.Wavelet != nil {
		return nil, errors.New("x can be solved for on a finer grid, or in windows or a wavelet, but not in both")
	}
	return Oversampled{Auto{Separable: true}, e.Oversample}.Estimate(ctx, p, options)
}
