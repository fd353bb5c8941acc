package framework

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/holdout"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// matrixModels are the coupled priors, for any A.
type matrixModels struct {
	ctx     context.Context
	cache   *matrix.Cache
	problem model.Problem
	isReal  bool
}

func (m matrixModels) crossValidation(s loop.Settings) crossValidation {
	density := slices.Repeat([]float64{0.5}, len(m.problem.Y))
	for _, a := range m.problem.MissingRows() {
		density[a] = 1 // which is never held out
	}
	return crossValidation{m.problem.A, m.problem.Y, holdout.Lines(holdout.Shuffled(len(density)), density), s}
}

func (m matrixModels) models() []*signalModel {
	_, n := m.problem.A.Dims()
	return num.Map(coupledPriors(n, m.isReal), func(prior denoisers.Prior) *signalModel {
		m.problem.Prior = prior
		return runner(runDampedAMP).onProblem(m.ctx, fmt.Sprint(prior), m.problem, m.cache)
	})
}

func coupledPriors(entries int, isReal bool) []denoisers.Prior {
	priors := []denoisers.Prior{denoisers.Markov{Real: isReal}, denoisers.Neighbors{Real: isReal}}
	if entries > mostChained {
		return priors[1:]
	}
	return priors
}

func (m matrixModels) separable(learned *Result) *signalModel {
	return separableModel(m.ctx, m.problem, m.cache, learned)
}

func (matrixModels) finish(chosen *signalModel, _ attempt, s loop.Settings) (*Result, error) {
	result, err := chosen.solve(holdout.Fold{}, s)
	if err == nil && chosen.Predictions != nil {
		floats.Scale(max(chosen.Understatement(result.Noise), 1), result.Variance)
	}
	return result, err
}

// adopt takes the best model alone, with no trial.
func (matrixModels) adopt(models []*signalModel, understatement float64, _ loop.Settings) (*signalModel, error) {
	return &signalModel{name: models[0].name, solve: func(held holdout.Fold, s loop.Settings) (*Result, error) {
		result, err := models[0].solve(held, s)
		if err == nil {
			floats.Scale(max(understatement, 1), result.Variance)
		}
		return result, err
	}}, nil
}
