package loop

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

// Span is the indices From, From+1, …, To−1.
type Span struct{ From, To int }

// split returns one of several equal spans of n indices.
func split(n, k, of int) Span { return Span{n * k / of, n * (k + 1) / of} }

// Within returns a span of a vector.
func Within[T any](s Span, vector []T) []T { return vector[s.From:s.To] }

// Chunk is one thread's part of the rows and columns, and what it found there.
// Findings are added in the order of the chunks, so that runs repeat.
type Chunk struct {
	Rows, Cols Span
	Fit        Fit

	step       stopping.Step
	unmeasured []int
	err        error

	_ parallel.Padding
}

// Workers run the loops of an iteration, on several threads if the vectors are long.
type Workers struct {
	chunks  []Chunk
	team    *parallel.Team
	ownTeam bool // it is not the sweep's

	loop    func(*Chunk)
	loopFor func(k int)
}

// newWorkers uses the threads of the sweep if it has any, and one thread if there is no sweep.
func newWorkers(a linop.Operator, sweep linop.Sweep, threads int) *Workers {
	rows, cols := a.Dims()
	w, count := &Workers{}, 1
	if threaded, ok := sweep.(interface{ Team() *parallel.Team }); ok && threaded.Team().Chunks() > 1 {
		if max(rows, cols) >= perRunningThread*threaded.Team().Chunks() {
			w.team, count = threaded.Team(), threaded.Team().Chunks()
		}
	} else if repaid := max(rows, cols) / perNewThread; repaid > 1 && sweep != nil {
		w.team, w.ownTeam = parallel.NewTeam(threads, repaid), true
		count = w.team.Chunks()
	}
	w.chunks, w.loopFor = make([]Chunk, count), func(k int) { w.loop(&w.chunks[k]) }
	for k := range w.chunks {
		w.chunks[k].Rows, w.chunks[k].Cols = split(rows, k, count), split(cols, k, count)
	}
	return w
}

func (w *Workers) close() {
	if w.ownTeam {
		w.team.Close()
	}
}

// Each runs a loop on every chunk, and returns them.
func (w *Workers) Each(loop func(*Chunk)) []Chunk {
	if w.loop = loop; len(w.chunks) == 1 {
		w.loopFor(0)
	} else {
		w.team.Run(w.loopFor)
	}
	return w.chunks
}

// err returns the first chunk's error.
func (w *Workers) err() (err error) {
	for k := range w.chunks {
		err = cmp.Or(err, w.chunks[k].err)
	}
	return err
}
