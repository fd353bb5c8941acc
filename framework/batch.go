package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/passes"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

// Column is the outcome for one right-hand side, as [Estimator.Estimate] returns it.
// Check Err first: with an error, the Result may be nil.
type Column struct {
	*Result
	Err error
}

// Batch is many problems that differ only in y. Each learns its own parameters,
// a rotation of A is made once for all, and many columns share each pass over a
// large dense A. A column's result equals its solve alone, to rounding, with these exceptions.
//
// A [denoisers.Coupled] prior is shown all the columns at once, and they share one noise.
// The estimator is then given one problem, whose A is a [linop.Repeater]; if it refuses that, it is given each column.
//
// With no prior named and 16 columns or more, [Auto] compares the models of x on a few strong
// columns only. Each column whose entries come in clusters then takes the model that those chose.
//
// With no prior named, an estimator that chooses its model is also tried with [denoisers.Joint], if the columns seem to share a support.
type Batch struct {
	Problem                  // its Y is not used
	Columns   [][]complex128 // each y
	Estimator Estimator      // nil means [Auto]

	// Done, if set, is called as each column ends, one call at a time.
	Done func(done, total int)
}

func (b Batch) column(k int) model.Problem {
	b.Y = b.Columns[k]
	return model.Problem(b.Problem)
}

func columnError(k int, err error) error {
	if err != nil {
		return fmt.Errorf("column %d (counting from 0): %w", k, err)
	}
	return nil
}

// Solve solves the columns, several at once. One that fails does not stop the
// rest; the error is for what is wrong with them all, and for cancellation. The
// options' Observer is not used, and their Start and Truth are N×K, as [Batch.Merge] makes them.
func (b Batch) Solve(ctx context.Context, options Options) ([]Column, error) {
	if err := b.validate(options); err != nil {
		return nil, err
	}
	if b.Estimator == nil {
		b.Estimator = Auto{}
	}
	options.Observer = nil
	cache := matrix.New(ctx, b.A, parallel.Threads(options.Threads))
	// Each column has an intercept of its own, which one problem has no place for.
	if b.column(0).Coupled() && !capability.IsMeanOnly(b.Prior) && len(b.Columns) > 1 && !b.Intercept && b.Parts == nil {
		if outcomes, err := b.solveJointly(matrix.Share(ctx, cache), options); outcomes != nil || err != nil {
			return outcomes, err
		}
	}
	outcomes, err := b.solveEach(ctx, cache, options)
	if err != nil || !b.mayShareSupport(outcomes) {
		return outcomes, err
	}
	return b.trySharedSupport(matrix.Share(ctx, cache), outcomes, options)
}

func (b Batch) solveEach(ctx context.Context, cache *matrix.Cache, options Options) ([]Column, error) {
	threads := parallel.Threads(options.Threads)
	options.Threads = max(1, threads/len(b.Columns))
	ctx = b.shareChoice(ctx, cache, threads)
	outcomes, counter := make([]Column, len(b.Columns)), parallel.Counter{Total: len(b.Columns), Report: b.Done}
	err := passes.Each(ctx, b.A, threads, len(b.Columns), func(k int, open matrix.Opener) {
		own := *cache
		own.Open = open
		result, err := Checked{b.Estimator}.Estimate(matrix.Share(ctx, &own), Problem(b.column(k)), options.ofColumns(len(b.Columns), k))
		outcomes[k] = Column{result, columnError(k, err)}
		counter.Add(1)
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

// solveJointly shows a coupled prior all the columns that are valid. It returns nothing if the estimator refuses.
func (b Batch) solveJointly(ctx context.Context, options Options) ([]Column, error) {
	outcomes := make([]Column, len(b.Columns))
	var valid []int
	for k := range outcomes {
		if outcomes[k].Err = columnError(k, b.column(k).ValidateGiven()); outcomes[k].Err == nil {
			valid = append(valid, k)
		}
	}
	if len(valid) < 2 {
		return nil, nil
	}
	joint, back := reduce.Join(b.column(valid[0]), num.Map(valid, func(k int) []complex128 { return b.Columns[k] }))
	result, err := Checked{b.Estimator}.Estimate(ctx, Problem(joint), options.ofColumns(len(b.Columns), valid...))
	if _, n := joint.A.Dims(); ctx.Err() != nil || result == nil || len(result.Mean) != n || len(result.Variance) != n {
		return nil, ctx.Err()
	}
	for j, k := range valid {
		own := *result
		own.setAnswer(back(j)(result.answer()))
		own.keepColumn(j, len(own.Mean))
		own.Diagnostics, own.Warnings = slices.Clone(own.Diagnostics), slices.Clone(own.Warnings)
		outcomes[k] = Column{&own, err}
	}
	if b.Done != nil {
		b.Done(len(outcomes), len(outcomes))
	}
	return outcomes, nil
}

// validate reports what is wrong with all the columns.
func (b Batch) validate(options Options) error {
	if len(b.Columns) == 0 {
		return errors.New("the batch has no columns")
	}
	blank := model.Problem(b.Problem)
	blank.Y, blank.Likelihood = make([]complex128, len(b.Columns[0])), nil
	if blank.SkipNaN { // a row's noise may be NaN where its y is
		blank.RowNoise = nil
	}
	if err := cmp.Or(blank.ValidateGiven(), options.Validate()); err != nil {
		return err
	}
	if _, n := b.A.Dims(); options.Start != nil && len(options.Start.Mean) != n*len(b.Columns) {
		return fmt.Errorf("the start has %d entries, but x is %d×%d", len(options.Start.Mean), n, len(b.Columns))
	}
	return nil
}
