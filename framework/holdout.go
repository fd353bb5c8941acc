package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/base/steps"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/holdout"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// HeldOut is how well a solve predicted measurements that it was not shown. The rows depend
// only on the share and on which measurements there are, so two priors are best compared by
// the differences of their Errors.
type HeldOut struct {
	Rows []int // of A, in rising order

	// Errors holds |y_a − (Ax̂)_a|² at each, noise included, averaged over the columns. If LogLoss
	// is set, as it is under a likelihood that is not Gaussian, it holds −log p(y_a) instead.
	Errors  []float64
	LogLoss bool

	Error         float64 // the mean of the errors
	StandardError float64 // of that mean
	Power         float64 // the mean of |y_a|² there, which is the squared error of x̂ = 0
}

// Holdout solves the batch, or its Y if it has no Columns, without a share of the
// measurements, and predicts those. It holds out at least two, and keeps at least one.
func (b Batch) Holdout(ctx context.Context, share float64, options Options) (*HeldOut, error) {
	if !(share > 0 && share < 1) {
		return nil, fmt.Errorf("the share of the measurements to hold out must lie between 0 and 1, such as 0.1, not %g", share)
	}
	rows, err := b.rowsToHoldOut(options)
	if err != nil {
		return nil, err
	}
	fold := holdout.Of(rows[:min(max(int(math.Round(share*float64(len(rows)))), 2), len(rows)-1)])
	outcomes, err := b.solveWithout(ctx, fold, options)
	if err != nil {
		return nil, err
	}
	h, err := b.judge(fold, outcomes)
	if err != nil {
		return nil, fmt.Errorf("with %d measurements held out: %w", len(fold.Rows), err)
	}
	return h, nil
}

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
		fold := holdout.Of(rows[k*len(rows)/folds : (k+1)*len(rows)/folds])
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

// rowsToHoldOut checks the batch, gives it columns if it has only a Y, and returns its usable rows, shuffled.
func (b *Batch) rowsToHoldOut(options Options) ([]int, error) {
	if b.Columns == nil {
		b.Columns = [][]complex128{b.Y}
	}
	if err := b.validate(options); err != nil {
		return nil, err
	}
	m, _ := b.A.Dims()
	if k := slices.IndexFunc(b.Columns, func(y []complex128) bool { return len(y) != m }); k >= 0 {
		return nil, fmt.Errorf("column %d (counting from 0) has %d entries, but A has %d rows", k, len(b.Columns[k]), m)
	}
	rows := slices.DeleteFunc(holdout.Shuffled(m), func(a int) bool {
		return !slices.ContainsFunc(b.Columns, func(y []complex128) bool { return b.usable(y, a) })
	})
	if len(rows) < 3 {
		return nil, fmt.Errorf("holding measurements out needs at least 3 of them, but there are %d", len(rows))
	}
	return rows, nil
}

func (b Batch) solveWithout(ctx context.Context, fold holdout.Fold, options Options) ([]Column, error) {
	rest, columns, err := fold.Remove(model.Problem(b.Problem), b.Columns...)
	if err != nil {
		return nil, err
	}
	b.Problem, b.Columns = Problem(rest), columns
	options.Start, options.Save = nil, Save{} // a start has seen the samples that are held out
	return b.Solve(ctx, options)
}

func (b Batch) usable(y []complex128, a int) bool {
	return num.Finite(y[a]) && (len(b.RowNoise) != len(y) || b.RowNoise[a] <= math.MaxFloat64)
}

// judge leaves out the columns that failed, unless all did.
func (b Batch) judge(fold holdout.Fold, outcomes []Column) (*HeldOut, error) {
	rows := fold.Rows
	errs, h := make([]stats.Mean, len(rows)), &HeldOut{LogLoss: !score.IsGaussian(b.Likelihood)}
	var power stats.Mean
	for k, c := range outcomes {
		if c.Err != nil {
			continue
		}
		losses, err := b.losses(b.Columns[k], fold, c.Result)
		if err != nil {
			return nil, err
		}
		for j, a := range rows {
			if b.usable(b.Columns[k], a) {
				errs[j].Add(losses[j])
				power.Add(num.Abs2(b.Columns[k][a]))
			}
		}
	}
	if power.Count == 0 {
		return nil, cmp.Or(outcomes[0].Err, errors.New("no column that was solved has a measurement in those rows"))
	}
	h.Power = power.Value
	var mean stats.Mean
	unit := 1.0 // keeps the squares of the errors from overflowing
	if !h.LogLoss && h.Power > 0 {
		unit = h.Power
	}
	for j, e := range errs {
		if e.Count > 0 {
			h.Rows, h.Errors = append(h.Rows, rows[j]), append(h.Errors, e.Value)
			mean.Add(e.Value / unit)
		}
	}
	h.Error, h.StandardError = mean.Value*unit, mean.Error()*unit
	return h, nil
}

// losses returns the error of a result at each of the rows where y is usable.
func (b Batch) losses(y []complex128, fold holdout.Fold, r *Result) ([]float64, error) {
	losses := make([]float64, len(fold.Rows))
	scorer, err := score.New(cmp.Or(r.Likelihood, b.Likelihood), capability.IsReal(b.A) && capability.IsReal(r.Prior))
	for j, p := range fold.Predict(b.A, y, r.answer()) {
		a, noise := fold.Rows[j], r.Noise
		if err != nil || !b.usable(y, a) {
			continue
		}
		if losses[j] = num.Abs2(p.Y - p.Z); score.IsGaussian(b.Likelihood) {
			continue
		}
		if b.RowNoise != nil {
			noise = b.RowNoise[a]
		}
		width := max(p.Variance+noise, model.NoiseFloor*(num.Abs2(p.Y)+num.Abs2(p.Z)))
		err = scorer.LogZ(losses[j:j+1], y[a:a+1], []complex128{p.Z}, []float64{width})
		losses[j] = -losses[j]
	}
	return losses, err
}
