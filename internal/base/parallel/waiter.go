package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// spinTime is how long a thread polls before it sleeps. It outlasts a call to a
	// plugin, after which Linux would often wake the thread on its waker's core, and
	// leave the two there for a millisecond or more.
	spinTime = 4 * time.Millisecond

	// A polling thread soon gives way to other processes, such as that plugin. It gives
	// way to goroutines only later, since that may move it to another core's cache.
	yieldCoreAfter   = 50 * time.Microsecond
	yieldThreadAfter = time.Millisecond
)

// waiter lets one goroutine wait for what others do.
type waiter struct {
	asleep atomic.Bool
	signal chan struct{} // holds one notification
	_      Padding
}

// await returns once ready does. Whoever makes it true must then call notify.
func (s *waiter) await(ready func() bool) {
	if ready() {
		return
	}
	for start := time.Now(); !ready(); {
		switch waited := time.Since(start); {
		case waited > spinTime:
			if s.asleep.Store(true); !ready() {
				<-s.signal
			}
			s.asleep.Store(false)
			start = time.Now() // if another thread took the work, more is likely to come soon
		case waited > yieldThreadAfter:
			yieldCore()
			runtime.Gosched()
		case waited > yieldCoreAfter:
			yieldCore()
		}
	}
}

func (s *waiter) notify() {
	if s.asleep.Load() {
		select {
		case s.signal <- struct{}{}:
		default:
		}
	}
}
