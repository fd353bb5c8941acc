package framework

import (
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/parallel"
)

// Column is the outcome for one right-hand side, as [Estimator.Estimate] returns it.
type Column struct {
	*Result
	Err error
}

// Batch is many problems that differ only in y. Each learns its own parameters,
// and a rotation of A is made once for all.
type Batch struct {
	Problem                  // its Y is not used
	Columns   [][]complex128 // each y
	Estimator Estimator      // nil means [Auto]

	// Done, if set, is called as each column ends, one call at a time.
	Done func(done, total int)
}

// Solve solves the columns, several at once. One that fails does not stop the
// rest; the error is for what is wrong with them all, and for cancellation. The
// options' Observer is not used.
func (b Batch) Solve(ctx context.Context, options Options) ([]Column, error) {
	if len(b.Columns) == 0 {
		return nil, errors.New("the batch has no columns")
	}
	blank := b.Problem
	blank.Y = make([]complex128, len(b.Columns[0]))
	if err := blank.Validate(); err != nil && !errors.Is(err, denoisers.ErrIncomplete) {
		return nil, err
	}
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if b.Estimator == nil {
		b.Estimator = Auto{}
	}
	estimate, threads := b.Estimator.Estimate, parallel.Threads(options.Threads)
	if e, ok := b.Estimator.(sharer); ok {
		matrix := newSetup(ctx, b.A, threads)
		estimate = func(ctx context.Context, p Problem, o Options) (*Result, error) {
			return estimateWith(ctx, e, matrix, p, o)
		}
	}
	options.Observer, options.Threads = nil, max(1, threads/len(b.Columns))

	outcomes, counter := make([]Column, len(b.Columns)), parallel.Counter{Total: len(b.Columns), Report: b.Done}
	err := parallel.Each(ctx, threads, len(b.Columns), func(ctx context.Context, _ *struct{}, k int) error {
		problem := b.Problem
		problem.Y = b.Columns[k]
		if outcomes[k].Result, outcomes[k].Err = estimate(ctx, problem, options); outcomes[k].Err != nil {
			outcomes[k].Err = fmt.Errorf("column %d (counting from 0): %w", k, outcomes[k].Err)
		}
		counter.Add(1)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}
