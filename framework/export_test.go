package framework

import (
	"context"
	"testing"
)

// ShareSmallPasses lets a batch share its passes over a matrix that is small enough for a test.
func ShareSmallPasses(t *testing.T) {
	usual := cachedWords
	t.Cleanup(func() { cachedWords = usual })
	cachedWords = 0
}

// AutoWithin is Auto with other limits on the work of full EP, so that it treats a small problem as it does a large one.
func AutoWithin(cheap, bearable float64) Estimator { return budget{cheap, bearable} }

func (b budget) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return estimateAlone(ctx, b, problem, options)
}
