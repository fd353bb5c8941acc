package trials

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// patience is how long an interrupted run waits for work that cannot be stopped,
// such as drawing a huge matrix.
const patience = 200 * time.Millisecond

// Options says which trials to run, and how. No result depends on it.
type Options struct {
	Threads       int
	Shard, Shards int                   // 0 of 0 means all
	Progress      func(done, total int) // of the solves that were missing; may be nil
}

// Run loads the stored trials, and runs those of its shard that are missing. It
// returns how many solves that took.
func (f *Folder) Run(ctx context.Context, p *Plan, o Options) (solved int, err error) {
	from, err := thisOrigin()
	if err != nil {
		return 0, err
	}
	if err := f.Load(ctx, p); err != nil {
		return 0, err
	}
	o.Shards = max(o.Shards, 1)
	r := &runner{Options: o, folder: f, plan: p, from: from, total: p.Missing(o.Shards)[o.Shard]}
	if r.total == 0 {
		return 0, nil
	}
	if err := p.fits(min(parallel.Threads(o.Threads), r.total)); err != nil {
		return 0, err
	}
	r.report()
	ended := make(chan error, 1)
	go func() {
		// Every batch advances at once, so that the pace so far tells the time left.
		ended <- parallel.Each(ctx, o.Threads, p.longest*len(p.batches), func(ctx context.Context, drawer *instance.Drawer, k int) error {
			return r.trial(ctx, drawer, &p.batches[k%len(p.batches)], k/len(p.batches))
		})
	}()
	select {
	case err = <-ended:
	case <-ctx.Done():
		select {
		case err = <-ended:
		case <-time.After(patience):
		}
	}
	r.mutex.Lock() // after this, a straggler sees that ctx has ended
	defer r.mutex.Unlock()
	return r.done, cmp.Or(ctx.Err(), err)
}

// fits refuses a plan whose matrices, one for each thread, would not fit in memory.
func (p *Plan) fits(threads int) error {
	for _, b := range p.batches {
		if b.Source == nil {
			continue
		}
		if err := b.Source.Fits(threads, 0); err != nil {
			return err
		}
	}
	return nil
}

type runner struct {
	Options
	from origin

	mutex  sync.Mutex // guards these, and the completions
	folder *Folder
	plan   *Plan
	total  int
	done   int
}

func (r *runner) trial(ctx context.Context, drawer *instance.Drawer, b *planned, offset int) (err error) {
	if offset >= b.Count || b.shard(offset, r.Shards) != r.Shard {
		return nil
	}
	r.mutex.Lock()
	missing := slices.DeleteFunc(slices.Clone(b.completions), func(l *completion) bool { return !l.lacks(offset) })
	r.mutex.Unlock()

	index := b.First + offset
	var in instance.Instance
	if b.Source != nil && len(missing) > 0 {
		if in, err = drawer.Draw(instance.Stream(b.Source.Seed, fmt.Sprint(b.label, " ", index)), b.Source.Setting); err != nil {
			return err
		}
	}
	for _, l := range missing {
		var values []float64
		if l.Compute != nil {
			values, err = l.Compute(ctx, index)
		} else {
			values, err = l.Solve(ctx, in)
		}
		if err == nil {
			err = r.keep(ctx, l, index, values)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) keep(ctx context.Context, l *completion, index int, values []float64) error {
	if slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		return errors.New("a result is beyond double precision; check the units of the prior and the noise")
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if err := ctx.Err(); err != nil { // a solve that was cut short may not say so
		return err
	}
	if err := r.folder.log.add(l.key, index, values); err != nil {
		return err
	}
	wanted := l.count
	taken := l.take(index, values)
	r.folder.note(r.from)
	if r.done++; !taken { // its series had enough while it ran
		r.total++
	} else if l.count < wanted && r.Progress != nil {
		r.total = r.done + r.plan.Missing(r.Shards)[r.Shard]
	}
	r.report()
	return nil
}

func (r *runner) report() {
	if r.Progress != nil {
		r.Progress(r.done, r.total)
	}
}
