// Package matrix holds what is found out about an operator, so that all the runs on it, and
// all the columns of a batch, find each thing once.
package matrix

import (
	"context"
	"reflect"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/linear"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
	"github.com/cbamp/cbamp/internal/solver/record"
	"github.com/cbamp/cbamp/internal/solver/rowblocks"
)

// Opener is [linop.NewSweep], or a stand-in for it.
type Opener func(a linop.Operator, threads int) (linop.Sweep, error)

// Cache is an operator with what is known of it. Each thing is found when it is first needed.
type Cache struct {
	A linop.Operator

	Norms          func() (Norms, error)
	Blocks         func() *rowblocks.Matrix // nil if A does not suit them
	Excess         func() float64           // see [matrixcheck.Gram.Excess]
	OrthogonalRows func() bool
	Rotated        func() (*Rotated, error)
	Balanced       func() (*Rotated, error)
	Stored         func() (*linear.Matrix, error)
	Fourier        func() *linop.Fourier          // nil unless A is rows of one
	Record         func() (*record.Record, error) // only if it is

	// Sampled, if set, is what Blocks returns. Only a solve of one right-hand side has it.
	Sampled *rowblocks.Matrix

	// Open gives a run its sweep. Each column of a batch has its own, in a copy of the cache.
	Open Opener

	ctx     context.Context
	threads int
	others  *sync.Map // see Once
}

// New returns an empty cache, whose work takes at most so many threads.
func New(ctx context.Context, a linop.Operator, threads int) *Cache {
	c := &Cache{A: a, Open: linop.NewSweep, ctx: ctx, threads: threads, others: new(sync.Map)}
	c.Norms = sync.OnceValues(c.findNorms)
	c.Blocks = sync.OnceValue(func() *rowblocks.Matrix { return rowblocks.Measure(a, threads) })
	c.Excess = examineOnce(c, func(sweep linop.Sweep) float64 {
		if gram := matrixcheck.Balance(a, sweep); gram != nil {
			return gram.Excess()
		}
		return 0
	})
	c.OrthogonalRows = examineOnce(c, func(sweep linop.Sweep) bool {
		norms, err := c.RowNorms()
		return err == nil && matrixcheck.OrthogonalRows(a, sweep, norms)
	})
	c.Rotated = sync.OnceValues(func() (*Rotated, error) { return rotate(ctx, a, threads) })
	c.Balanced = sync.OnceValues(c.rotateBalanced)
	c.Stored = sync.OnceValues(func() (*linear.Matrix, error) { return linear.Read(ctx, a, threads) })
	c.Fourier = sync.OnceValue(func() *linop.Fourier { return FourierOf(a) })
	c.Record = sync.OnceValues(c.newRecord)
	return c
}

// For returns an empty cache of another operator.
func (c *Cache) For(a linop.Operator) *Cache { return New(c.ctx, a, c.threads) }

// Of is like the function of that name, with this cache's threads.
func (c *Cache) Of(ctx context.Context, a linop.Operator) *Cache { return Of(ctx, a, c.threads) }

// NewSampled returns a cache that knows only a few of A's rows, or nil if that would not do; see [rowblocks.Sample].
func NewSampled(ctx context.Context, a linop.Operator, threads int) *Cache {
	sampled := rowblocks.Sample(a)
	if sampled == nil {
		return nil
	}
	c := New(ctx, a, threads)
	c.Sampled, c.Blocks = sampled, func() *rowblocks.Matrix { return sampled }
	return c
}

type contextKey struct{}

// Share lets every solve under the context use the cache. So it reaches an estimator
// through any other that wraps it.
func Share(ctx context.Context, c *Cache) context.Context {
	return context.WithValue(ctx, contextKey{}, c)
}

// Shared returns the context's cache if it is of this very operator, and otherwise nil.
func Shared(ctx context.Context, a linop.Operator) *Cache {
	if c, ok := ctx.Value(contextKey{}).(*Cache); ok && Identity(c.A) == Identity(a) {
		return c
	}
	return nil
}

// Of returns the shared cache of a, or else a new one.
func Of(ctx context.Context, a linop.Operator, threads int) *Cache {
	if c := Shared(ctx, a); c != nil {
		return c
	}
	return New(ctx, a, threads)
}

// Identity stands for a value in a comparison. One that == would panic on is known by where it is stored.
func Identity(value any) any {
	if v := reflect.ValueOf(value); v.IsValid() && !v.Comparable() {
		return v
	}
	return value
}

// Once returns what find first returned for the key.
func (c *Cache) Once(key any, find func() (any, error)) (any, error) {
	once, _ := c.others.LoadOrStore(Identity(key), sync.OnceValues(find))
	return once.(func() (any, error))()
}

// Storable reports an A that is stored dense already, or has at most so many entries.
func (c *Cache) Storable(entries float64) bool {
	rows, cols := c.A.Dims()
	resident, ok := c.A.(linop.Resident)
	return ok && resident.IsResident() || float64(rows)*float64(cols) <= entries
}

// Norms holds the squared norms of A's rows and columns.
type Norms struct{ Rows, Cols []float64 }

// RowNorms spares a pass where the blocks will be needed anyway.
func (c *Cache) RowNorms() ([]float64, error) {
	if measured := c.Blocks(); measured != nil {
		return measured.Norms, nil
	}
	n, err := c.Norms()
	return n.Rows, err
}

func (c *Cache) findNorms() (Norms, error) {
	sweep, err := linop.NewSweep(c.A, c.threads)
	if err != nil {
		return Norms{}, err
	}
	defer sweep.Close()
	rows, cols := c.A.Dims()
	n := Norms{make([]float64, rows), make([]float64, cols)}
	sweep.Run(make([]complex128, cols), n.Cols, make([]complex128, cols), slices.Repeat([]float64{1}, cols), func(row int, _ complex128, v float64) (complex128, float64) {
		n.Rows[row] = v
		return 0, 1
	})
	return n, nil
}

// Imbalance is the ratio of a strong column's power to a weak one's.
func (n Norms) Imbalance() float64 {
	cols := slices.DeleteFunc(slices.Sorted(slices.Values(n.Cols)), func(v float64) bool { return v == 0 })
	return cols[len(cols)*19/20] / cols[len(cols)/20]
}

// examineOnce is for what follows a run, which has reported any fault of A.
func examineOnce[T any](c *Cache, examine func(linop.Sweep) T) func() T {
	return sync.OnceValue(func() (found T) {
		if sweep, err := linop.NewSweep(c.A, c.threads); err == nil {
			defer sweep.Close()
			return examine(sweep)
		}
		return found
	})
}
