package framework

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// matrixModels are the coupled priors, for any A.
type matrixModels struct {
	ctx     context.Context
	matrix  *matrixCache
	problem Problem
	isReal  bool
}

func (m matrixModels) contest(options Options) contest {
	density := slices.Repeat([]float64{0.5}, len(m.problem.Y))
	for _, a := range m.problem.missingRows() {
		density[a] = 1 // which is never held out
	}
	return contest{m.problem.A, m.problem.Y, newFolds(shuffled(len(density)), density), options}
}

func (m matrixModels) finalists(c contest) ([]*candidate, error) {
	_, n := m.problem.A.Dims()
	return c.rank(num.Map(coupledPriors(n, m.isReal), func(prior denoisers.Prior) *candidate {
		problem := m.problem
		problem.Prior = prior
		return &candidate{name: fmt.Sprint(prior), solve: func(held fold, options Options) (*Result, error) {
			return trial(m.ctx, dampedAMP{}, m.matrix, problem, held, options)
		}}
	}))
}

// dampedAMP is CB-AMP, damped as it needs.
type dampedAMP struct{ AMP }

func (dampedAMP) estimate(ctx context.Context, m model, options Options) (*Result, error) {
	return runAMP(ctx, m, options, dampingControl{adaptive: true}).outcome()
}

func coupledPriors(entries int, isReal bool) []denoisers.Prior {
	priors := []denoisers.Prior{denoisers.Markov{Real: isReal}, denoisers.Neighbors{Real: isReal}}
	if entries > mostChained {
		return priors[1:]
	}
	return priors
}

func (m matrixModels) separable(learned *Result) *candidate {
	return separableTrials(m.ctx, m.matrix, m.problem, learned)
}

func (matrixModels) finish(chosen *candidate, _ attempt, options Options) (*Result, error) {
	result, err := chosen.solve(fold{}, options)
	if err == nil {
		floats.Scale(max(chosen.understatement(result.Noise), 1), result.Variance)
	}
	return result, err
}
