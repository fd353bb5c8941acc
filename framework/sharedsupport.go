package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/holdout"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// someSharing is the correlation of the columns' supports, in standard errors, at which a joint
// solve is tried. The trial doubles or trebles a batch's time, so chance must hardly ever ask for it.
const someSharing = 4

// sharingIterations bounds each run of that trial. Columns with too few rows would each go on to the limit.
const sharingIterations = 100

// mayShareSupport reports columns that were each solved with independent entries, of which some
// are in doubt, and whose estimates are large in the same rows.
func (b Batch) mayShareSupport(separate []Column) bool {
	if b.Prior != nil || len(separate) < 2 || b.Parts != nil || !b.column(0).Additive() || !AbilitiesOf(b.Estimator).ChoosesModel {
		return false
	}
	if slices.ContainsFunc(separate, func(c Column) bool {
		return c.Err != nil || capability.Separable(c.Prior) != nil || c.Windows > 0 || c.Wavelet != nil
	}) {
		return false
	}
	inDoubt := func(c Column) bool { return len(c.Diagnostics) > 0 || uncertainShare(c.Result) > leastUncertainShare }
	return slices.ContainsFunc(separate, inDoubt) && sharing(separate) > someSharing
}

// sharing is the correlation, in standard errors, of how clearly each row stands out of its error bars in the even columns and in the odd ones.
func sharing(columns []Column) float64 {
	n := len(columns[0].Mean)
	halves := [2][]float64{make([]float64, n), make([]float64, n)}
	for k, c := range columns {
		for i, z := range c.Mean {
			if power := num.Abs2(z); power > 0 {
				halves[k%2][i] += power / (power + c.Variance[i])
			}
		}
	}
	return stat.Correlation(halves[0], halves[1], nil) * math.Sqrt(float64(n))
}

// trySharedSupport returns the joint solve if that predicts held-out rows better, and otherwise the separate ones.
func (b Batch) trySharedSupport(ctx context.Context, separate []Column, options Options) ([]Column, error) {
	b.Done = nil
	joint := b
	joint.Prior = denoisers.Joint{Real: !slices.ContainsFunc(separate, func(c Column) bool { return !capability.IsReal(c.Prior) })}
	rows, err := b.rowsToHoldOut(options)
	if err != nil {
		return separate, ctx.Err()
	}
	fold := holdout.Of(rows[:max(len(rows)/holdout.Share, 2)])
	together := joint.predictions(ctx, fold, options)
	apart := b.predictions(ctx, fold, options)
	if together == nil || apart == nil || !(together.Lead(apart) > decidingLead) {
		return separate, ctx.Err()
	}
	outcomes, err := joint.solveJointly(ctx, options)
	if outcomes == nil || outcomes[0].Err != nil {
		return separate, err
	}
	for _, c := range outcomes {
		c.Reason = fmt.Sprintf("it chose one support for all columns, whose error on %d held-out samples is %s, against %s with each alone; %s",
			len(apart), together.Describe(), apart.Describe(), c.Reason)
	}
	return outcomes, nil
}

// predictions solves without a fold: jointly if a prior is named. It returns nothing if that fails.
func (b Batch) predictions(ctx context.Context, fold holdout.Fold, options Options) (all holdout.Predictions) {
	p, columns, err := fold.Remove(model.Problem(b.Problem), b.Columns...)
	if err != nil {
		return nil
	}
	var outcomes []Column
	options.Start, options.Save = nil, Save{} // a start has seen the rows that are held out
	options.Iterations = min(cmp.Or(options.Iterations, sharingIterations), sharingIterations)
	if rest := (Batch{Problem: Problem(p), Columns: columns, Estimator: b.Estimator}); b.Prior != nil {
		outcomes, _ = rest.Solve(ctx, options)
	} else {
		outcomes, _ = rest.solveEach(ctx, matrix.New(ctx, p.A, options.Threads), options)
	}
	for k, c := range outcomes {
		if c.Err != nil {
			return nil
		}
		for j, prediction := range fold.Predict(b.A, b.Columns[k], c.answer()) {
			if b.usable(b.Columns[k], fold.Rows[j]) {
				all = append(all, prediction)
			}
		}
	}
	return all
}
