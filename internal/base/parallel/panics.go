package parallel

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// caught carries a panic to the goroutine that waits for the work. There it can be
// recovered, as it must be where the process is another program's.
type caught struct{ first atomic.Pointer[string] }

// catch must be deferred.
func (c *caught) catch() {
	if cause := recover(); cause != nil {
		c.first.CompareAndSwap(nil, new(fmt.Sprintf("%v\n\n%s", cause, debug.Stack())))
	}
}

func (c *caught) raise() {
	if c.first.Load() != nil {
		panic(*c.first.Swap(nil))
	}
}

// Group is a [sync.WaitGroup] whose Wait panics if one of its goroutines has.
type Group struct {
	group  sync.WaitGroup
	panics caught
}

// Go calls work in a new goroutine.
func (g *Group) Go(work func()) {
	g.group.Go(func() {
		defer g.panics.catch()
		work()
	})
}

// Wait returns when all calls have.
func (g *Group) Wait() {
	g.group.Wait()
	g.panics.raise()
}
