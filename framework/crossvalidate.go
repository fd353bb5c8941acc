package framework

import (
	"context"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/base/steps"
)

// CrossValidate splits the measurements into folds of nearly one size, and predicts each fold
// from the others, as [Batch.Holdout] does. The folds are the same whatever the prior or the
// estimator. So that errors stay comparable, it fails if any column does.
func (b Batch) CrossValidate(ctx context.Context, folds int, options Options) ([]*HeldOut, error) {
	rows, err := b.rowsToHoldOut(options)
	if err != nil {
		return nil, err
	}
	if folds < 2 || folds > len(rows) {
		return nil, fmt.Errorf("there must be from 2 folds to one for each of the %d measurements, not %d", len(rows), folds)
	}
	held := make([]*HeldOut, folds)
	for k := range held {
		steps.Report(ctx, k, folds)
		fold := slices.Sorted(slices.Values(rows[k*len(rows)/folds : (k+1)*len(rows)/folds]))
		outcomes, err := b.solveWithout(ctx, fold, options)
		if failed := slices.IndexFunc(outcomes, func(c Column) bool { return c.Err != nil }); failed >= 0 {
			err = outcomes[failed].Err
		}
		if err == nil {
			held[k], err = b.judge(fold, outcomes)
		}
		if err != nil {
			return nil, fmt.Errorf("with fold %d of %d held out: %w", k+1, folds, err)
		}
	}
	return held, nil
}
