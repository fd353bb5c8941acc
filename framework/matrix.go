package framework

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/linear"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
	"github.com/cbamp/cbamp/internal/solver/record"
	"github.com/cbamp/cbamp/internal/solver/rowblocks"
)

// matrixCache is what is found out about one matrix, each thing when it is first needed.
// The solves of many right-hand sides share it.
type matrixCache struct {
	norms          func() (norms, error)
	blocks         func() *rowblocks.Matrix // nil if A does not suit them
	excess         func() float64           // see matrixcheck.Gram.Excess
	orthogonalRows func() bool
	rotated        func() (*rotated, error)
	balanced       func() (*rotated, error)
	stored         func() (*linear.Matrix, error)
	record         func() (*record.Record, error) // of a Fourier operator

	// sampled, if set, is what blocks returns. Only a solve of one right-hand side has it.
	sampled *rowblocks.Matrix

	// open gives a run its sweep. Each column of a batch has its own, in a copy of the cache.
	open sweepOpener
}

// norms holds the squared norms of A's rows and columns.
type norms struct{ rows, cols []float64 }

func newMatrixCache(ctx context.Context, a linop.Operator, threads int) *matrixCache {
	c := &matrixCache{open: linop.NewSweep}
	c.norms = sync.OnceValues(func() (norms, error) { return findNorms(a, threads) })
	c.blocks = sync.OnceValue(func() *rowblocks.Matrix { return rowblocks.Measure(a, threads) })
	c.excess = examineOnce(a, threads, func(sweep linop.Sweep) float64 {
		if gram := matrixcheck.Balance(a, sweep); gram != nil {
			return gram.Excess()
		}
		return 0
	})
	c.orthogonalRows = examineOnce(a, threads, func(sweep linop.Sweep) bool {
		norms, err := c.rowNorms()
		return err == nil && matrixcheck.OrthogonalRows(a, sweep, norms)
	})
	c.rotated = sync.OnceValues(func() (*rotated, error) { return rotate(ctx, a, threads) })
	c.balanced = sync.OnceValues(func() (*rotated, error) { return rotateBalanced(ctx, a, c, threads) })
	c.stored = sync.OnceValues(func() (*linear.Matrix, error) { return linear.Read(ctx, a, threads) })
	c.record = sync.OnceValues(func() (*record.Record, error) { return record.New(a.(*linop.Fourier)) })
	return c
}

// rowNorms spares a pass where Auto will need the blocks anyway.
func (c *matrixCache) rowNorms() ([]float64, error) {
	if measured := c.blocks(); measured != nil {
		return measured.Norms, nil
	}
	n, err := c.norms()
	return n.rows, err
}

func findNorms(a linop.Operator, threads int) (norms, error) {
	sweep, err := linop.NewSweep(a, threads)
	if err != nil {
		return norms{}, err
	}
	defer sweep.Close()
	rows, cols := a.Dims()
	n := norms{make([]float64, rows), make([]float64, cols)}
	sweep.Run(make([]complex128, cols), n.cols, make([]complex128, cols), slices.Repeat([]float64{1}, cols), func(row int, _ complex128, v float64) (complex128, float64) {
		n.rows[row] = v
		return 0, 1
	})
	return n, nil
}

// imbalance is the ratio of a strong column's power to a weak one's.
func (n norms) imbalance() float64 {
	cols := slices.DeleteFunc(slices.Sorted(slices.Values(n.cols)), func(v float64) bool { return v == 0 })
	return cols[len(cols)*19/20] / cols[len(cols)/20]
}

// examineOnce is for what follows a run, which has reported any fault of A.
func examineOnce[T any](a linop.Operator, threads int, examine func(linop.Sweep) T) func() T {
	return sync.OnceValue(func() (found T) {
		if sweep, err := linop.NewSweep(a, threads); err == nil {
			defer sweep.Close()
			return examine(sweep)
		}
		return found
	})
}

// cachingEstimator is an estimator that can learn, and can share a matrixCache between solves.
type cachingEstimator interface {
	Estimator
	estimate(ctx context.Context, m model, options Options) (*Result, error)
}

func estimateAlone(ctx context.Context, e cachingEstimator, problem Problem, options Options) (*Result, error) {
	return estimateWith(ctx, e, newMatrixCache(ctx, problem.A, options.Threads), problem, options)
}

func estimateWith(ctx context.Context, e cachingEstimator, matrix *matrixCache, problem Problem, options Options) (*Result, error) {
	if err := cmp.Or(problem.validateGiven(), options.Validate()); err != nil {
		return nil, err
	}
	if auto, ok := e.(Auto); ok {
		return auto.solve(ctx, matrix, problem, options)
	}
	return estimateModel(ctx, e, matrix, problem, options)
}

// estimateModel solves a valid problem with the prior that it has, or with the default mixture.
func estimateModel(ctx context.Context, e cachingEstimator, matrix *matrixCache, problem Problem, options Options) (*Result, error) {
	m, err := newModel(problem.layOut(), matrix)
	if err != nil {
		return nil, err
	}
	return e.estimate(ctx, m, options)
}
