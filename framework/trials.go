package framework

import (
	"context"
	"errors"
	"strings"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/choice"
	"github.com/cbamp/cbamp/internal/solver/holdout"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// signalModel is a model of x, and how it has done on the folds so far.
type signalModel struct {
	name  string
	solve func(held holdout.Fold, s loop.Settings) (*Result, error)
	holdout.Predictions
}

// onProblem returns the model that solves a problem by one method.
func (run runner) onProblem(ctx context.Context, name string, p model.Problem, cache *matrix.Cache) *signalModel {
	return &signalModel{name: name, solve: func(held holdout.Fold, s loop.Settings) (*Result, error) {
		rest, _, err := held.Remove(p, p.Y)
		if err != nil {
			return nil, err
		}
		if cache == nil || len(rest.Y) < len(p.Y) {
			return run.solve(ctx, rest, matrix.New(ctx, rest.A, s.Threads), s)
		}
		return run.solve(ctx, rest, cache, s)
	}}
}

// separableModel has the advantage of a prior and noise that were learned from the held-out rows too.
func separableModel(ctx context.Context, p model.Problem, cache *matrix.Cache, learned *Result) *signalModel {
	if p.Prior = learned.Prior; p.LearnNoise {
		p.Noise, p.LearnNoise = learned.Noise, false
	}
	return runner(runAMP).onProblem(ctx, "independent entries", p, cache)
}

// crossValidation tries models on held-out measurements.
type crossValidation struct {
	a        linop.Operator
	y        []complex128
	folds    []holdout.Fold
	settings loop.Settings
}

// rank returns the models that no other clearly beats, the best first. With no folds, that is the first.
func (c crossValidation) rank(models []*signalModel) ([]*signalModel, error) {
	if c.folds == nil {
		return models[:min(len(models), 1)], nil
	}
	return choice.Race(models, len(c.folds), c.try,
		func(a, b *signalModel) bool { return a.Lead(b.Predictions) > 0 },
		func(best, b *signalModel) bool { return best.Lead(b.Predictions) > clearLead })
}

// try adds a model's predictions for a fold. Its error is for what no other model would change, and one that diverges predicts zeros.
func (c crossValidation) try(m *signalModel, fold int) error {
	c.settings.Observer, c.settings.Inside = nil, loop.Inside{} // a start has seen the samples that are held out
	result, err := m.solve(c.folds[fold], c.settings)
	if errors.Is(err, ErrDiverged) {
		clear(result.Mean)
	} else if err != nil {
		return err
	}
	m.Predictions = append(m.Predictions, c.folds[fold].Predict(c.a, c.y, result.answer())...)
	return nil
}

// ensemble is the mean of some models.
func ensemble(models []*signalModel) *signalModel {
	if len(models) == 1 {
		return models[0]
	}
	return &signalModel{
		name:        "the mean of " + strings.Join(num.Map(models, func(m *signalModel) string { return m.name }), " and "),
		Predictions: holdout.Average(num.Map(models, func(m *signalModel) holdout.Predictions { return m.Predictions })),
		solve: func(held holdout.Fold, s loop.Settings) (*Result, error) {
			outcomes := make([]Column, len(models))
			for k, m := range models {
				outcomes[k].Result, outcomes[k].Err = m.solve(held, s)
				s.Observer = nil
			}
			return averageResults(outcomes)
		},
	}
}

// averageResults returns the first outcome, with the mean of the estimates of all that did not diverge.
func averageResults(outcomes []Column) (*Result, error) {
	var sum *Result
	var count float64
	for _, c := range outcomes {
		switch {
		case errors.Is(c.Err, ErrDiverged):
			continue
		case c.Err != nil:
			return c.Result, c.Err
		case sum == nil:
			sum = c.Result
		default:
			cmplxs.Add(sum.Mean, c.Mean)
			floats.Add(sum.Variance, c.Variance)
		}
		count++
	}
	if sum == nil {
		return outcomes[0].Result, outcomes[0].Err
	}
	cmplxs.ScaleReal(1/count, sum.Mean)
	floats.Scale(1/count, sum.Variance)
	return sum, nil
}
