package parallel

import (
	"runtime"
	"sync/atomic"
)

// Team runs numbered shares of work on long-lived goroutines, without allocating.
// Each share has its own thread, whose caches hold its data. But the caller takes
// any that has not been begun, so a late thread delays nothing. It is not safe
// for concurrent use.
type Team struct {
	slots   []slot   // one for each share
	threads []waiter // the caller's first
	closed  atomic.Bool
}

// The states of a share.
const (
	finished = iota
	posted
	begun
)

// Padding keeps neighbours off each other's cache lines, since a line that two cores
// write is slow for both.
type Padding [128]byte

type slot struct {
	state atomic.Int32
	work  func(share int)
	_     Padding
}

// NewTeam returns a team of at most the given number of threads, where 0 means one
// for each core, and of no more than the work repays. The caller must Close it.
func NewTeam(threads, repaid int) *Team {
	shares := max(1, min(Threads(max(threads, 0)), repaid))
	t := &Team{slots: make([]slot, shares), threads: make([]waiter, min(shares, runtime.GOMAXPROCS(0)))}
	for k := range t.threads {
		if t.threads[k].signal = make(chan struct{}, 1); k > 0 {
			go t.help(k)
		}
	}
	return t
}

func (t *Team) help(thread int) {
	for {
		t.threads[thread].await(func() bool { return t.slots[thread].state.Load() == posted || t.closed.Load() })
		if t.closed.Load() {
			return
		}
		for share := thread; share < len(t.slots); share += len(t.threads) {
			t.try(share)
		}
		t.threads[0].notify()
	}
}

// try does a share, unless another thread has begun it.
func (t *Team) try(share int) {
	if s := &t.slots[share]; s.state.Load() == posted && s.state.CompareAndSwap(posted, begun) {
		s.work(share)
		s.state.Store(finished)
	}
}

// Run calls work once for each share, and returns when all calls have. It
// allocates nothing if work was made beforehand.
func (t *Team) Run(work func(share int)) {
	for share := len(t.slots) - 1; share > 0; share-- {
		t.slots[share].work = work
		t.slots[share].state.Store(posted)
		if share < len(t.threads) {
			t.threads[share].notify()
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

// Close stops the threads.
func (t *Team) Close() {
	t.closed.Store(true)
	for k := range t.threads {
		t.threads[k].notify()
	}
}

// Shares is the number of parts into which work is split.
func (t *Team) Shares() int { return len(t.slots) }

// Part gives one share of [0, n). What is left over goes first to the caller's, which starts first.
func (t *Team) Part(share, n int) (from, to int) {
	shares := len(t.slots)
	return (n*share + shares - 1) / shares, (n*(share+1) + shares - 1) / shares
}
