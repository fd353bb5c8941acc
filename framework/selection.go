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
}

// selection has no result if the separable model stands.
type selection struct {
	result *Result
	err    error
	remark string
}

// selectModel follows the search's first methods.
func (e Auto) selectModel(s *search, p model.Problem) selection {
	first := s.Best()
	if rows := len(p.Y); s.Ended() {
		return selection{}
	} else if s.small() { // which has made no run of CB-AMP
		if !isRecord(p, s.model.Matrix.Fourier()) || rows < 2*holdout.Share || rows >= smallSide {
			return selection{}
		}
		first = probe(s.ctx, s.model, s.settings)
	}
	if first.result == nil || first.final() {
		return selection{}
	}
	chosen := e.compareModels(s, p, first)
	if chosen.result == nil && chosen.err != nil && s.ctx.Err() != nil {
		chosen.result, chosen.err, first.result.Status = first.result, s.ctx.Err(), Canceled
	}
	for _, w := range first.symptoms {
		// What y's own values show holds under any model of x. The residual's patterns may not.
		if chosen.result != nil && (w.Code == WarnQuantized || w.Code == WarnClipped) {
			chosen.result.Warn(w)
		}
	}
	return chosen
}

// compareModels tries the coupled models, if a separable run gives a sign that they would help.
// After any error but a cancellation, the separable model stands.
func (e Auto) compareModels(s *search, p model.Problem, first attempt) selection {
	cache := s.model.Matrix
	var sign float64
	if first.err == nil && (!first.untroubled() || uncertainShare(first.result) > leastUncertainShare) {
		sign = clustering(first.result, p.SignalShape())
	}
	record := isRecord(p, cache.Fourier())
	uneven := record && unevenlySampled(cache)
	var family coupledModels = matrixModels{s.ctx, cache, p, capability.IsReal(s.model.Prior.Prior)}
	var err error
	switch {
	case record && sign > someClustering || uneven:
		if family, err = e.newRecordModels(s.ctx, cache, p, [][]complex128{p.Y}); err != nil {
			return selection{}
		}
	case !(sign > someClustering) || !s.suitsAMP(first):
		return selection{}
	}
	c := family.crossValidation(s.settings)
	kept, err := c.rank(family.models())
	if err != nil || len(kept) == 0 || c.folds == nil {
		return selection{err: err}
	}
	chosen, plain := ensemble(kept), family.separable(first.result)
	c.settings.Iterations, c.settings.Damping = trialIterations, max(first.result.Damping, oampDamping)
	if _, err := c.rank([]*signalModel{plain}); err != nil {
		return selection{err: err}
	}
	needed := decidingLead
	if sign > strongClustering {
		// On uneven samples CB-AMP can predict the held-out ones well, and be far off at the few missing ones that matter most.
		if needed = -decidingLead; uneven && !first.untroubled() {
			needed = math.Inf(-1)
		}
	}
	const reason = "it chose %s, whose error on %d held-out samples is %s, against %s with %s"
	if chosen.Lead(plain.Predictions) > needed {
		if result, err := family.finish(chosen, first, s.settings); result != nil && result.Status != Diverged {
			result.Reason = fmt.Sprintf(reason, chosen.name, len(plain.Predictions), chosen.Describe(), plain.Describe(), "independent entries")
			return selection{result: result, err: err}
		}
	}
	return selection{remark: fmt.Sprintf("; "+reason, "independent entries", len(plain.Predictions), plain.Describe(), chosen.Describe(), chosen.name)}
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
