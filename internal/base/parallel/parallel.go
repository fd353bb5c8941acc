// Package parallel runs numbered, independent tasks on all cores: long ones with
// [Each], and short ones, again and again, with a [Team].
package parallel

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Threads returns the number that a request stands for; 0 means one for each core.
func Threads(requested int) int { return cmp.Or(requested, runtime.GOMAXPROCS(0)) }

// Each runs tasks 0 to n−1, started in order, and stops at the first error. Each
// thread has a Scratch of its own, which starts as the zero value.
func Each[Scratch any](ctx context.Context, threads, n int, task func(ctx context.Context, scratch *Scratch, index int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next atomic.Int64
	var group Group
	for range min(Threads(threads), n) {
		group.Go(func() {
			var scratch Scratch
			for ctx.Err() == nil {
				index := int(next.Add(1)) - 1
				if index >= n {
					return
				}
				if err := task(ctx, &scratch, index); err != nil {
					cancel(err)
				}
			}
		})
	}
	group.Wait()
	return context.Cause(ctx)
}

// Counter reports the progress of tasks, one call at a time.
type Counter struct {
	Total  int
	Report func(done, total int) // may be nil

	mutex sync.Mutex
	done  int
}

// Add counts finished work.
func (c *Counter) Add(n int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.done += n; c.Report != nil {
		c.Report(c.done, c.Total)
	}
}
