package gemm

import (
	"context"
	"sync/atomic"

	"github.com/cbamp/cbamp/internal/kernel"
	"github.com/cbamp/cbamp/internal/parallel"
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
}

// NewEngine takes over the team. The caller must Close the engine, or the team.
func NewEngine(ctx context.Context, team *parallel.Team) (*Engine, error) {
	set, err := kernel.Chosen()
	if err != nil {
		return nil, err
	}
	return &Engine{Team: team, ctx: ctx, set: set, micro: chooseKernel(set), scratch: make([]scratch, team.Shares())}, nil
}

// Err returns the error of the engine's context.
func (e *Engine) Err() error { return e.ctx.Err() }

// Kernel names the instruction set in use.
func (e *Engine) Kernel() string { return e.set }

// Each calls work for every task below n. Threads take the tasks as they come free,
// so a result must not depend on share, which only tells whose scratch space to use.
func (e *Engine) Each(n int, work func(share, task int)) {
	var next atomic.Int64
	loop := func(share int) {
		for task := int(next.Add(1)) - 1; task < n && e.Err() == nil; task = int(next.Add(1)) - 1 {
			work(share, task)
		}
	}
	if n == 1 {
		loop(0)
		return
	}
	e.Run(loop)
}
