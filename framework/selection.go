package framework

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/holdout"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// coupledModels are those that suit one problem.
type coupledModels interface {
	crossValidation(s loop.Settings) crossValidation
	models() []*signalModel

	// separable predicts with the prior and the noise of a run.
	separable(learned *Result) *signalModel

	// finish solves with all the measurements, and corrects the variances.
	finish(chosen *signalModel, separable attempt, s loop.Settings) (*Result, error)

	// adopt readies for finish the models that other columns chose, whose variances fell short by a factor.
	adopt(models []*signalModel, understatement float64, s loop.Settings) (*signalModel, error)
}

// selection has no result if the separable model stands.
type selection struct {
	result *Result
	err    error
	remark string
}

// selectModel follows the search's first methods. After any error but a cancellation, the separable model stands.
func (e Auto) selectModel(s *search, p model.Problem) selection {
	c := e.newComparison(s, p)
	if c == nil {
		return selection{}
	}
	chosen, followed := c.follow(e.batchChoice(s), s.settings)
	if !followed {
		chosen = c.decide(s.settings)
	}
	if chosen.result == nil && chosen.err != nil && s.ctx.Err() != nil {
		chosen.result, chosen.err, c.first.result.Status = c.first.result, s.ctx.Err(), Canceled
	}
	for _, w := range c.first.symptoms {
		// What y's own values show holds under any model of x. The residual's patterns may not.
		if chosen.result != nil && (w.Code == WarnQuantized || w.Code == WarnClipped) {
			chosen.result.Warn(w)
		}
	}
	return chosen
}

// comparison is of some coupled models with a separable run.
type comparison struct {
	coupledModels
	first  attempt
	needed float64 // the lead with which they replace it
}

// newComparison returns nil unless a separable run gives a sign that coupled models would help.
func (e Auto) newComparison(s *search, p model.Problem) *comparison {
	cache, first := s.model.Matrix, s.Best()
	record := isRecord(p, cache.Fourier())
	if rows := len(p.Y); s.Ended() {
		return nil
	} else if s.small() { // which has made no run of CB-AMP
		if !record || rows < 2*holdout.Share || rows >= smallSide {
			return nil
		}
		first = probe(s.ctx, s.model, s.settings)
	}
	if first.result == nil || first.final() {
		return nil
	}
	var sign float64
	if first.err == nil && (!first.untroubled() || uncertainShare(first.result) > leastUncertainShare) {
		sign = clustering(first.result, p.SignalShape())
	}
	c, uneven := comparison{first: first, needed: decidingLead}, record && unevenlySampled(cache)
	if sign > strongClustering {
		// On uneven samples CB-AMP can predict the held-out ones well, and be far off at the few missing ones that matter most.
		if c.needed = -decidingLead; uneven && !first.untroubled() {
			c.needed = math.Inf(-1)
		}
	}
	var err error
	switch {
	case record && sign > someClustering || uneven:
		if c.coupledModels, err = e.newRecordModels(s.ctx, cache, p, [][]complex128{p.Y}); err != nil {
			return nil
		}
	case sign > someClustering && s.suitsAMP(first):
		c.coupledModels = matrixModels{s.ctx, cache, p, capability.IsReal(s.model.Prior.Prior)}
	default:
		return nil
	}
	return &c
}

// try returns the coupled models that no other clearly beats, and the separable one, with their predictions.
// It returns none if there is nothing to try, or too little to hold out.
func (c *comparison) try(settings loop.Settings) (kept []*signalModel, plain *signalModel, err error) {
	v := c.crossValidation(settings)
	if kept, err = v.rank(c.models()); err != nil || len(kept) == 0 || v.folds == nil {
		return nil, nil, err
	}
	plain = c.separable(c.first.result)
	v.settings.Iterations, v.settings.Damping = trialIterations, max(c.first.result.Damping, oampDamping)
	if _, err := v.rank([]*signalModel{plain}); err != nil {
		return nil, nil, err
	}
	return kept, plain, nil
}

func (c *comparison) decide(settings loop.Settings) selection {
	kept, plain, err := c.try(settings)
	if kept == nil {
		return selection{err: err}
	}
	const reason = "it chose %s, whose error on %d held-out samples is %s, against %s with %s"
	chosen := ensemble(kept)
	if chosen.Lead(plain.Predictions) > c.needed {
		if result, err := c.finish(chosen, c.first, settings); result != nil && result.Status != Diverged {
			result.Reason = fmt.Sprintf(reason, chosen.name, len(plain.Predictions), chosen.Describe(), plain.Describe(), plain.name)
			return selection{result: result, err: err}
		}
	}
	return selection{remark: fmt.Sprintf("; "+reason, plain.name, len(plain.Predictions), plain.Describe(), chosen.Describe(), chosen.name)}
}

// probe is CB-AMP up to its first sign of trouble.
func probe(ctx context.Context, m model.Model, s loop.Settings) attempt {
	return runAMP(ctx, m, withoutDamping(loop.Settings{Threads: s.Threads}))
}

// unevenlySampled reports a density that CB-AMP takes no account of, so that its estimate is no guide.
func unevenlySampled(cache *matrix.Cache) bool {
	r, err := cache.Record()
	return err == nil && !r.Uniform
}

// uncertainShare is the share of the variance in entries that do not stand clear of their error bars.
func uncertainShare(r *Result) float64 {
	var uncertain float64
	for i, v := range r.Variance {
		if num.Abs2(r.Mean[i]) < 10*v {
			uncertain += v
		}
	}
	if total := floats.Sum(r.Variance); total > 0 {
		return uncertain / total
	}
	return 0
}

// clustering is the correlation of the log powers of neighbours, in standard errors, along the axis where that is largest.
func clustering(r *Result, shape []int) (most float64) {
	levels := make([]float64, len(r.Mean))
	for i, v := range r.Variance {
		levels[i] = float64(math.Float64bits(num.Abs2(r.Mean[i]) + v)) // the bits of a float rise as its log
	}
	for axis, length := range shape {
		if stride := num.Product(shape[axis+1:]); length > 2 {
			most = max(most, stat.Correlation(levels[stride:], levels[:len(levels)-stride], nil)*math.Sqrt(float64(len(levels))))
		}
	}
	return most
}
