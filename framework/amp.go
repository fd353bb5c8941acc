package framework

import "context"

var _ sharer = AMP{}

// AMP is CB-AMP with a variance for each entry, as derived by Meng, Wu, Kuang and
// Lu. It is exact in the limit of large matrices with independent, zero-mean
// entries, and may diverge on others. An iteration is one sweep of the operator
// and one call of the prior and, unless it learns, allocates nothing.
type AMP struct{}

// Estimate implements [Estimator].
func (e AMP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return estimateAlone(ctx, e, problem, options)
}

func (AMP) estimate(ctx context.Context, m model, matrix *setup, options Options) (*Result, error) {
	return run(ctx, m, matrix.open, options, caution{}).outcome()
}
