package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

// Column is the outcome for one right-hand side, as [Estimator.Estimate] returns it.
// Check Err first: with an error, the Result may be nil.
type Column struct {
	*Result
	Err error
}

// Batch is many problems that differ only in y. Each learns its own parameters,
// a rotation of A is made once for all, and many columns share each pass over a
// large dense A. A column's result equals its solve alone, to rounding, except
// under a [denoisers.Coupled] prior: that is shown all the columns at once, and they share one noise.
type Batch struct {
	Problem                  // its Y is not used
	Columns   [][]complex128 // each y
	Estimator Estimator      // nil means [Auto]

	// Done, if set, is called as each column ends, one call at a time.
	Done func(done, total int)
}

func (b Batch) column(k int) Problem {
	b.Y = b.Columns[k]
	return b.Problem
}

// Solve solves the columns, several at once. One that fails does not stop the
// rest; the error is for what is wrong with them all, and for cancellation. The
// options' Observer is not used.
func (b Batch) Solve(ctx context.Context, options Options) ([]Column, error) {
	if err := b.validate(options); err != nil {
		return nil, err
	}
	if b.Estimator == nil {
		b.Estimator = Auto{}
	}
	if _, coupled := b.Prior.(denoisers.Coupled); coupled && len(b.Columns) > 1 && b.joinable() {
		return b.solveJointly(ctx, options)
	}
	threads := parallel.Threads(options.Threads)
	options.Observer, options.Threads = nil, max(1, threads/len(b.Columns))
	e, caches := b.Estimator.(cachingEstimator)
	matrix := newMatrixCache(ctx, b.A, threads)

	outcomes, counter := make([]Column, len(b.Columns)), parallel.Counter{Total: len(b.Columns), Report: b.Done}
	solve := func(k int, open sweepOpener) {
		problem, own, c := b.column(k), *matrix, &outcomes[k]
		own.open = open
		if caches {
			c.Result, c.Err = estimateWith(ctx, e, &own, problem, options)
		} else {
			c.Result, c.Err = b.Estimator.Estimate(ctx, problem, options)
		}
		if c.Err != nil {
			c.Err = fmt.Errorf("column %d (counting from 0): %w", k, c.Err)
		}
		counter.Add(1)
	}
	var err error
	if slots := slotsFor(b.A, len(b.Columns), threads); caches && slots >= fewestSlots {
		err = solveTogether(ctx, threads, slots, len(b.Columns), solve)
	} else {
		err = parallel.Each(ctx, threads, len(b.Columns), func(_ context.Context, _ *struct{}, k int) error {
			solve(k, matrix.open)
			return nil
		})
	}
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

// validate reports what is wrong with all the columns.
func (b Batch) validate(options Options) error {
	if len(b.Columns) == 0 {
		return errors.New("the batch has no columns")
	}
	blank := b.Problem
	blank.Y, blank.Likelihood = make([]complex128, len(b.Columns[0])), nil
	if blank.SkipNaN { // a row's noise may be NaN where its y is
		blank.RowNoise = nil
	}
	return cmp.Or(blank.validateGiven(), options.Validate())
}
