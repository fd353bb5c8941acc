package framework

import (
	"cmp"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// The fewest entries of a vector that repay a thread: one that the sweep keeps
// polling anyway, and one started for the purpose.
const (
	perRunningThread = 1 << 8
	perNewThread     = 1 << 15
)

// span is the indices from, from+1, …, to−1.
type span struct{ from, to int }

// split returns one of several equal spans of n indices.
func split(n, k, of int) span { return span{n * k / of, n * (k + 1) / of} }

func within[T any](s span, vector []T) []T { return vector[s.from:s.to] }

// chunk is one thread's part of the rows and columns, and what it found there.
// Findings are added in the order of the chunks, so that runs repeat.
type chunk struct {
	rows, cols span

	fit        fit
	step       stopping.Step
	unmeasured []int
	err        error

	_ parallel.Padding
}

// workers run the loops of an iteration, on several threads if the vectors are long.
type workers struct {
	chunks  []chunk
	team    *parallel.Team
	ownTeam bool // it is not the sweep's

	loop    func(*chunk)
	loopFor func(k int)
}

// newWorkers uses the threads of the sweep, if there is one that has any. They must be closed.
func newWorkers(a linop.Operator, sweep linop.Sweep, threads int) *workers {
	rows, cols := a.Dims()
	w, count := &workers{}, 1
	if threaded, ok := sweep.(interface{ Team() *parallel.Team }); ok && threaded.Team().Chunks() > 1 {
		if max(rows, cols) >= perRunningThread*threaded.Team().Chunks() {
			w.team, count = threaded.Team(), threaded.Team().Chunks()
		}
	} else if repaid := max(rows, cols) / perNewThread; repaid > 1 {
		w.team, w.ownTeam = parallel.NewTeam(threads, repaid), true
		count = w.team.Chunks()
	}
	w.chunks, w.loopFor = make([]chunk, count), func(k int) { w.loop(&w.chunks[k]) }
	for k := range w.chunks {
		w.chunks[k].rows, w.chunks[k].cols = split(rows, k, count), split(cols, k, count)
	}
	return w
}

func (w *workers) close() {
	if w.ownTeam {
		w.team.Close()
	}
}

// each runs a loop on every chunk, and returns them.
func (w *workers) each(loop func(*chunk)) []chunk {
	if w.loop = loop; len(w.chunks) == 1 {
		w.loopFor(0)
	} else {
		w.team.Run(w.loopFor)
	}
	return w.chunks
}

// err returns the first chunk's error.
func (w *workers) err() (err error) {
	for k := range w.chunks {
		err = cmp.Or(err, w.chunks[k].err)
	}
	return err
}
