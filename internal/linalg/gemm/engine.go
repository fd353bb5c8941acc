package gemm

import (
	"context"
	"sync/atomic"

	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// Engine holds the threads and scratch space for products. It is not safe for
// concurrent use. Once its context has ended, work returns early and leaves its
// outputs meaningless, so ask Err before using them.
type Engine struct {
	*parallel.Team
	ctx     context.Context
	set     string
	micro   microKernel
	scratch []scratch
	tasks   tasks

	// Each operation keeps its arguments here, and its tasks as method values, so
	// that a call allocates nothing.
	product product
	gram    gram
	lower   lowerProduct
	vector  vectorProduct
	run     struct{ block, packGram, addGram, finishGram, packLower, lower, apply, applyAdjoint func(chunk, task int) }
}

// NewEngine takes over the team. The caller must Close the engine, or the team.
func NewEngine(ctx context.Context, team *parallel.Team) (*Engine, error) {
	set, err := kernel.Chosen()
	if err != nil {
		return nil, err
	}
	e := &Engine{Team: team, ctx: ctx, set: set, micro: chooseKernel(set), scratch: make([]scratch, team.Chunks())}
	e.tasks.take, e.run.block = e.takeTasks, e.blockTask
	e.run.packLower, e.run.lower = e.packLower, e.lowerTask
	e.run.packGram, e.run.addGram, e.run.finishGram = e.packGram, e.addGram, e.finishGram
	e.run.apply, e.run.applyAdjoint = e.applyTask, e.applyAdjointTask
	return e, nil
}

// Err returns the error of the engine's context.
func (e *Engine) Err() error { return e.ctx.Err() }

// Kernel names the instruction set in use.
func (e *Engine) Kernel() string { return e.set }

// Each calls work for every task below n. Threads take the tasks as they come free,
// so a result must not depend on chunk, which only tells whose scratch space to use.
// It allocates nothing if work was made beforehand.
func (e *Engine) Each(n int, work func(chunk, task int)) {
	if n > 1 && e.Chunks() > 1 {
		e.tasks.count, e.tasks.work = n, work
		e.tasks.next.Store(0)
		e.Run(e.tasks.take)
		return
	}
	for task := 0; task < n && e.Err() == nil; task++ {
		work(0, task)
	}
}

// tasks is the call of Each in progress.
type tasks struct {
	count int
	work  func(chunk, task int)
	take  func(chunk int)
	_     parallel.Padding
	next  atomic.Int64
	_     parallel.Padding
}

func (e *Engine) takeTasks(chunk int) {
	t := &e.tasks
	for task := int(t.next.Add(1)) - 1; task < t.count && e.Err() == nil; task = int(t.next.Add(1)) - 1 {
		t.work(chunk, task)
	}
}
