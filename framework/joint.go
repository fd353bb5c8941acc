package framework

import (
	"context"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/blocks"
)

// joinable reports a batch whose columns can be solved as one problem. Windows and wavelets
// have a layout of their own, and each column has its own intercept.
func (b Batch) joinable() bool {
	auto, _ := b.Estimator.(Auto)
	_, caches := b.Estimator.(cachingEstimator)
	return caches && auto.Windows <= 0 && auto.Wavelet == nil && !b.Intercept
}

// solveJointly shows a coupled prior all the columns that are valid, as one batch.
func (b Batch) solveJointly(ctx context.Context, options Options) ([]Column, error) {
	outcomes, joint, whole := make([]Column, len(b.Columns)), b.Problem, true
	var columns [][]complex128
	for k, y := range b.Columns {
		joint.Y = y
		if err := joint.validateGiven(); err != nil {
			outcomes[k].Err = fmt.Errorf("column %d (counting from 0): %w", k, err)
		} else {
			columns, whole = append(columns, y), whole && joint.missingRows() == nil
		}
	}
	if columns == nil {
		return outcomes, nil
	}
	options.Observer = nil
	var result *Result
	var err error
	if auto, ok := b.Estimator.(Auto); ok && whole && joint.isRecord() {
		result, err = auto.solveRecords(ctx, newMatrixCache(ctx, b.A, options.Threads), joint, columns, options)
	} else {
		joint.Prior = laidOut{given: b.Prior, parts: []denoisers.Layout{{Shape: joint.shape(), Batch: len(columns)}}}
		joint.A, joint.Y, joint.Shape = slices.Repeat(blocks.Diagonal{b.A}, len(columns)), slices.Concat(columns...), nil
		if b.RowNoise != nil {
			joint.RowNoise = slices.Repeat(b.RowNoise, len(columns))
		}
		result, err = b.Estimator.Estimate(ctx, joint, options)
	}
	if result == nil || result.Status == Canceled {
		return nil, err
	}
	_, n := b.A.Dims()
	for k, at := 0, 0; k < len(outcomes); k++ {
		if outcomes[k].Err == nil {
			own := *result
			own.Mean, own.Variance, at = result.Mean[at:at+n:at+n], result.Variance[at:at+n:at+n], at+n
			own.Diagnostics, own.Warnings = slices.Clone(own.Diagnostics), slices.Clone(own.Warnings)
			outcomes[k] = Column{&own, err}
		}
	}
	if b.Done != nil {
		b.Done(len(outcomes), len(outcomes))
	}
	return outcomes, nil
}
