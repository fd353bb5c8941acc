package framework

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/passes"
)

// ShareSmallPasses lets a batch share its passes over a matrix that is small enough for a test.
func ShareSmallPasses(t *testing.T) {
	usual := passes.CachedWords
	t.Cleanup(func() { passes.CachedWords = usual })
	passes.CachedWords = 0
}

// AutoWithin is Auto with other limits on the work of full EP, so that it treats a small problem as it does a large one.
func AutoWithin(cheapWork, maxWork float64) Estimator { return separableAuto{cheapWork, maxWork} }

// SuitsBlocks reports whether Auto would try blocks of rows on a problem.
func SuitsBlocks(t *testing.T, problem Problem) bool {
	m, err := model.New(model.Problem(problem), matrix.New(t.Context(), problem.A, 1))
	require.NoError(t, err)
	return suitsBlocks(m)
}

// Unchecked is AMP without the check of its answer.
type Unchecked struct{}

func (Unchecked) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return runner(runAMP).solve(ctx, model.Problem(problem), matrix.New(ctx, problem.A, options.Threads), options.settings())
}
