package sweep

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/trials"
)

const mostShards = 1_000_000

// Options says how much of a sweep to run, and how. No result depends on it.
type Options struct {
	Threads int // 0 means one for each core

	// If Shards is not 0, only the share Shard, counted from 0, is run.
	// Different shards may work in one folder at once.
	Shard, Shards int

	// Progress, if set, is told how many of the missing solves are done.
	Progress func(done, total int)
}

// work is a sweep's plan, and where its results gather, by row.
type work struct {
	plan                 *trials.Plan
	tallies              []*tally
	predicted, threshold []*float64
}

// newWork lets rows that have the same instances share a batch, and rows that are
// the same altogether, as when two values of alpha round to one M, share a tally.
func (s *Sweep) newWork() work {
	var w work
	var batches []trials.Batch
	batchOf, tallies := map[string]int{}, map[string]*tally{}
	theory := predictions{values: map[string]*float64{}}
	for _, r := range s.rows {
		source, t := r.source.Key().String(), new(tally)
		if _, known := batchOf[source]; !known {
			batchOf[source], batches = len(batches), append(batches, trials.Batch{Source: r.source, Count: s.config.Trials})
		}
		series := s.series(r, t)
		id := source + series.Key.String()
		if tallies[id] == nil {
			b := &batches[batchOf[source]]
			tallies[id], b.Series = t, append(b.Series, series)
		}
		mse, threshold := theory.request(r, s.config)
		w.tallies, w.predicted, w.threshold = append(w.tallies, tallies[id]), append(w.predicted, mse), append(w.threshold, threshold)
	}
	w.plan = trials.NewPlan(append(batches, theory.batches...))
	return w
}

// The kinds of sweep, of which a folder holds one.
const recoveryKind, detectionKind = "recovery", "detection"

func (s *Sweep) claim() trials.Claim {
	settings := s.settings()
	settings["experiment"] = recoveryKind
	return trials.Claim{Settings: settings, Config: s.config, Unsaid: map[string]string{"experiment": recoveryKind, "likelihood": gaussian, "true_likelihood": gaussian}}
}

// Run does the trials that the folder lacks, and stores them there. It refuses a
// folder that holds other files, or a sweep that contradicts this one. After any
// error or interruption, another Run goes on from what was stored.
func (s *Sweep) Run(ctx context.Context, dir string, o Options) (*Result, error) {
	w := s.newWork()
	result, err := runPlan(ctx, dir, s.claim(), w.plan, o)
	if err != nil {
		return nil, err
	}
	for _, a := range s.axes {
		result.Axes = append(result.Axes, a.Axis)
	}
	if result.Missing == 0 {
		for k, r := range s.rows {
			result.Cells = append(result.Cells, s.cell(r, w.tallies[k], w.predicted[k], w.threshold[k]))
		}
	}
	return result, nil
}

// runPlan returns a result that has neither axes nor cells.
func runPlan(ctx context.Context, dir string, claim trials.Claim, plan *trials.Plan, o Options) (*Result, error) {
	if err := (framework.Options{Threads: o.Threads}).Validate(); err != nil {
		return nil, err
	}
	claim.Name = "whole-sweep"
	if o.Shard != 0 || o.Shards != 0 {
		if o.Shard < 0 || o.Shard >= o.Shards || o.Shards > mostShards {
			return nil, fmt.Errorf("there is no shard %d of %d: shards count from 0, and there are at most a million", o.Shard, o.Shards)
		}
		claim.Name = fmt.Sprintf("shard-%d-of-%d", o.Shard, o.Shards)
	}
	folder, err := trials.Open(dir, claim)
	if err != nil {
		return nil, err
	}
	solved, err := folder.Run(ctx, plan, trials.Options(o))
	if err = cmp.Or(err, folder.Close()); err != nil {
		return nil, err
	}
	result := &Result{Solved: solved, Missing: plan.Missing(1)[0], Origins: folder.Origins(), Diagnostics: folder.Warnings()}
	for _, w := range result.Diagnostics {
		result.Warnings = append(result.Warnings, w.Message)
	}
	return result, nil
}

// Missing counts the solves that each of that many shards has still to do. It
// makes or checks the folder as Run does, and may be called while shards run.
func (s *Sweep) Missing(ctx context.Context, dir string, shards int) ([]int, error) {
	return countMissing(ctx, dir, s.claim(), s.newWork().plan, shards)
}

func countMissing(ctx context.Context, dir string, claim trials.Claim, plan *trials.Plan, shards int) ([]int, error) {
	if shards < 1 || shards > mostShards {
		return nil, fmt.Errorf("the number of shards must be from 1 to a million, not %d", shards)
	}
	folder, err := trials.Open(dir, claim)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(folder.Load(ctx, plan), folder.Close()); err != nil {
		return nil, err
	}
	return plan.Missing(shards), nil
}
