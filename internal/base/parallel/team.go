package parallel

import (
	"runtime"
	"sync/atomic"
)

// Team runs numbered chunks of work on long-lived goroutines, without allocating.
// Each chunk has its own thread, whose caches hold its data. But the caller takes
// any that has not been begun, so a late thread delays nothing. It is not safe
// for concurrent use.
type Team struct {
	slots   []slot   // one for each chunk
	threads []waiter // the caller's first
	closed  atomic.Bool
	panics  caught
}

// The states of a chunk.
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
	work  func(chunk int)
	_     Padding
}

// NewTeam returns a team of at most the given number of threads, where 0 means one
// for each core, and of no more than the work repays. The caller must Close it.
func NewTeam(threads, repaid int) *Team {
	chunks := max(1, min(Threads(max(threads, 0)), repaid))
	t := &Team{slots: make([]slot, chunks), threads: make([]waiter, min(chunks, runtime.GOMAXPROCS(0)))}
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
		for chunk := thread; chunk < len(t.slots); chunk += len(t.threads) {
			t.try(chunk)
		}
		t.threads[0].notify()
	}
}

// try does a chunk, unless another thread has begun it.
func (t *Team) try(chunk int) {
	if s := &t.slots[chunk]; s.state.Load() == posted && s.state.CompareAndSwap(posted, begun) {
		t.do(s.work, chunk)
		s.state.Store(finished)
	}
}

func (t *Team) do(work func(chunk int), chunk int) {
	defer t.panics.catch()
	work(chunk)
}

// Run calls work once for each chunk, and returns when all calls have. It
// allocates nothing if work was made beforehand.
func (t *Team) Run(work func(chunk int)) {
	for chunk := len(t.slots) - 1; chunk > 0; chunk-- {
		t.slots[chunk].work = work
		t.slots[chunk].state.Store(posted)
		if chunk < len(t.threads) {
			t.threads[chunk].notify()
		}
	}
	t.do(work, 0)
	for chunk := range t.slots {
		t.try(chunk)
	}
	for chunk := range t.slots {
		t.threads[0].await(func() bool { return t.slots[chunk].state.Load() == finished })
	}
	t.panics.raise()
}

// Close stops the threads.
func (t *Team) Close() {
	t.closed.Store(true)
	for k := range t.threads {
		t.threads[k].notify()
	}
}

// Chunks is the number of parts into which work is split.
func (t *Team) Chunks() int { return len(t.slots) }

// Part gives one chunk of [0, n). What is left over goes first to the caller's, which starts first.
func (t *Team) Part(chunk, n int) (from, to int) {
	chunks := len(t.slots)
	return (n*chunk + chunks - 1) / chunks, (n*(chunk+1) + chunks - 1) / chunks
}
