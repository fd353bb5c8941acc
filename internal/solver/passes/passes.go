// Package passes lets the solves of many columns share each pass over a dense matrix.
package passes

import (
	"context"
	"iter"
	"sync"
	"sync/atomic"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
	"github.com/cbamp/cbamp/internal/linalg/panel"
	"github.com/cbamp/cbamp/internal/solver/matrix"
)

const (
	// A shared pass repays its packing from so many columns, so long a side of A,
	// and so many of its words for each thread.
	fewestSlots  = 8
	shortestSide = 128
	threadWords  = 1 << 15

	// More slots would be no faster. A slot's solve holds about slotBytes for each
	// row and column of A, and all together may take as much as A, or spareBytes.
	mostSlots  = 64
	slotBytes  = 144
	spareBytes = 1 << 28
)

// CachedWords is the size under which A stays in the caches, where a sweep for each
// column is as fast as a shared pass. Tests lower it.
var CachedWords = 1_000_000

// batchSweeper lets the solves of many columns share their passes over a dense matrix.
// Each slot is a coroutine that solves one column after another, and yields when
// it needs a sweep. A round resumes every slot, that has been served, and then serves
// the rows that most of them ask for, which keeps them in step. No solve waits for another
// to arrive, so none can hold up the rest for good.
type batchSweeper struct {
	engine  *gemm.Engine
	sweeper *panel.Sweeper
}

// sharedSweep is a slot's sweep, and the request that it waits on.
type sharedSweep struct {
	a       linop.Operator
	kernel  string
	ask     func(*sharedSweep)
	part    kernel.Part
	request panel.Request
}

func (s *sharedSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc) {
	rows, _ := s.a.Dims()
	s.RunPart(kernel.Part{To: rows}, h, p, x, nu, row)
}

func (s *sharedSweep) RunPart(part kernel.Part, h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc) {
	s.part, s.request = part, panel.Request{H: h, P: p, X: x, Nu: nu, Row: row}
	s.ask(s)
}

func (s *sharedSweep) sameRows(t *sharedSweep) bool {
	return t != nil && s.a == t.a && s.part.From == t.part.From && s.part.To == t.part.To
}

func (s *sharedSweep) Kernel() string { return s.kernel }

func (s *sharedSweep) Close() {}

// slotsFor spreads the columns evenly over as few loads as memory allows.
func slotsFor(a linop.Operator, columns, threads int) int {
	rows, cols := a.Dims()
	room := max(16*float64(rows)*float64(cols), spareBytes) / (slotBytes * float64(rows+cols))
	most := max(int(min(room, mostSlots)), threads)
	loads := (columns + most - 1) / most
	return min(max((columns+loads-1)/loads, threads), columns)
}

// Each calls solve for each column of a problem on a, with the means to open its sweeps.
func Each(ctx context.Context, a linop.Operator, threads, columns int, solve func(column int, open matrix.Opener)) error {
	slots := slotsFor(a, columns, threads)
	if slots < fewestSlots {
		return parallel.Each(ctx, threads, columns, func(_ context.Context, _ *struct{}, k int) error {
			solve(k, linop.NewSweep)
			return nil
		})
	}
	team := parallel.NewTeam(threads, threads)
	defer team.Close()
	// A round is always finished. The solves notice cancellation themselves.
	engine, err := gemm.NewEngine(context.WithoutCancel(ctx), team)
	if err != nil {
		return err
	}
	b := batchSweeper{engine, panel.NewSweeper(engine)}
	var taken atomic.Int64
	slot := func(yield func(*sharedSweep) bool) {
		var turn sync.Mutex // an estimator may make several runs at once
		ask := func(s *sharedSweep) {
			turn.Lock()
			defer turn.Unlock()
			yield(s)
		}
		for k := int(taken.Add(1)) - 1; k < columns && ctx.Err() == nil; k = int(taken.Add(1)) - 1 {
			solve(k, func(a linop.Operator, threads int) (linop.Sweep, error) {
				if b.repays(a) {
					return &sharedSweep{a: a, kernel: engine.Kernel(), ask: ask}, nil
				}
				return linop.NewSweep(a, threads)
			})
		}
	}
	// The caller may be locked to its thread, and then no other could resume its coroutines.
	var driver parallel.Group
	driver.Go(func() { b.drive(slot, slots) })
	driver.Wait()
	return context.Cause(ctx)
}

// repays does not ask how many columns are left, since rounding would then depend on timing.
func (b batchSweeper) repays(operator linop.Operator) bool {
	a, ok := panel.Stored(operator)
	return ok && b.sweeper.Vectorised() && min(a.Rows, a.Cols) >= shortestSide &&
		len(a.Words) >= max(CachedWords, threadWords*b.engine.Chunks())
}

func (b batchSweeper) drive(slot iter.Seq[*sharedSweep], slots int) {
	resume, asked := make([]func() (*sharedSweep, bool), slots), make([]*sharedSweep, slots)
	for k := range resume {
		resume[k], _ = iter.Pull(slot) // each is run to its end
	}
	var requests []panel.Request
	for {
		b.engine.Each(slots, func(_, k int) {
			if asked[k] == nil {
				asked[k], _ = resume[k]()
			}
		})
		chosen := mostAsked(asked)
		if chosen == nil {
			return
		}
		requests = requests[:0]
		for k, s := range asked {
			if chosen.sameRows(s) {
				requests, asked[k] = append(requests, s.request), nil
			}
		}
		a, _ := panel.Stored(chosen.a)
		b.sweeper.Run(a, chosen.part.From, chosen.part.To, requests)
	}
}

// mostAsked returns nil if nothing is.
func mostAsked(asked []*sharedSweep) (chosen *sharedSweep) {
	var most int
	for _, s := range asked {
		var count int
		for _, t := range asked {
			if s != nil && s.sameRows(t) {
				count++
			}
		}
		if count > most {
			chosen, most = s, count
		}
	}
	return chosen
}
