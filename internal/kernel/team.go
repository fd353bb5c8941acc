package kernel

import (
	"runtime"
	"sync/atomic"
)

// team runs numbered shares of work on long-lived goroutines, without allocating.
// Each share has its own thread, whose caches hold its data. But the caller takes
// any that has not been begun, so a late thread delays nothing.
type team struct {
	slots   []slot    // one for each share
	threads []sleeper // the caller's first
	closed  atomic.Bool
}

// The states of a share.
const (
	finished = iota
	posted
	begun
)

// slot and sleeper are padded, since a line that two cores write is slow for both.
type slot struct {
	state atomic.Int32
	work  func(share int)
	_     [2 * lineBytes]byte
}

func newTeam(shares int) *team {
	t := &team{slots: make([]slot, shares), threads: make([]sleeper, min(shares, runtime.GOMAXPROCS(0)))}
	for k := range t.threads {
		if t.threads[k].bell = make(chan struct{}, 1); k > 0 {
			go t.help(k)
		}
	}
	return t
}

func (t *team) help(thread int) {
	for {
		t.threads[thread].await(func() bool { return t.slots[thread].state.Load() == posted || t.closed.Load() })
		if t.closed.Load() {
			return
		}
		for share := thread; share < len(t.slots); share += len(t.threads) {
			t.try(share)
		}
		t.threads[0].rouse()
	}
}

// try does a share, unless another thread has begun it.
func (t *team) try(share int) {
	if s := &t.slots[share]; s.state.Load() == posted && s.state.CompareAndSwap(posted, begun) {
		s.work(share)
		s.state.Store(finished)
	}
}

// run calls work once for each share and returns when all calls have.
func (t *team) run(work func(share int)) {
	for share := len(t.slots) - 1; share > 0; share-- {
		t.slots[share].work = work
		t.slots[share].state.Store(posted)
		if share < len(t.threads) {
			t.threads[share].rouse()
		}
	}
	work(0)
	for share := range t.slots {
		t.try(share)
	}
	for share := range t.slots {
		t.threads[0].await(func() bool { return t.slots[share].state.Load() == finished })
	}
}

func (t *team) close() {
	t.closed.Store(true)
	for k := range t.threads {
		t.threads[k].rouse()
	}
}

func (t *team) shares() int { return len(t.slots) }
