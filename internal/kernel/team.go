package kernel

import (
	"runtime"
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

// team runs numbered shares of work on long-lived goroutines, without allocating.
// Any thread may take any share, so a late thread delays nothing.
type team struct {
	work func(share int)
	todo chan int
	done chan int
}

func newTeam(shares int) *team {
	t := &team{todo: make(chan int, shares), done: make(chan int, shares)}
	for range min(shares, runtime.GOMAXPROCS(0)) - 1 {
		go t.help()
	}
	return t
}

func (t *team) help() {
	for {
		share, open := receive(t.todo)
		if !open {
			return
		}
		t.work(share)
		t.done <- share
	}
}

// run calls work once for each share and returns when all calls have.
func (t *team) run(work func(share int)) {
	t.work = work
	waiting := cap(t.todo) - 1
	for share := range waiting {
		t.todo <- share + 1
	}
	work(0)
	for ; waiting > 0; waiting-- {
		select {
		case share := <-t.todo:
			work(share)
		default:
			receive(t.done)
		}
	}
}

func (t *team) close() { close(t.todo) }

func receive(c <-chan int) (share int, open bool) {
	for start := time.Now(); time.Since(start) < spinTime; {
		select {
		case share, open = <-c:
			return share, open
		default:
		}
		waited := time.Since(start)
		if waited > yieldCoreAfter {
			yieldCore()
		}
		if waited > yieldThreadAfter {
			runtime.Gosched()
		}
	}
	share, open = <-c
	return share, open
}

func (t *team) shares() int { return cap(t.todo) }
