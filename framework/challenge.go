package framework

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	// Neighbours' powers are correlated by these many standard errors: enough to try
	// coupled models, and enough to take one unless it predicts clearly worse.
	someClustering   = 2.5
	strongClustering = 5

	// challengeLead, in standard errors, is a clear difference in the held-out errors.
	challengeLead = 1.5

	// leastDoubt is the share of the variance that must lie in entries which may be zero
	// or not, for any knowledge of where x is large to be worth a trial.
	leastDoubt = 0.25

	// trialIterations bounds a separable trial, which starts with what has been learned.
	trialIterations = 40

	// mostChained is the most entries for which the Markov chain, the slowest model, is tried.
	mostChained = 1 << 18
)

// family is the coupled models of one problem.
type family interface {
	contest(options Options) contest
	finalists(c contest) ([]*candidate, error)

	// separable predicts with the prior and the noise of a run.
	separable(learned *Result) *candidate

	// finish solves with all the measurements, and corrects the variances.
	finish(chosen *candidate, separable attempt, options Options) (*Result, error)
}

// verdict has no result if the separable model stands.
type verdict struct {
	result *Result
	err    error
	remark string
}

// challenge tries the coupled models, if a separable run gives a sign that they would help.
func (e Auto) challenge(ctx context.Context, m model, problem Problem, first attempt, options Options) verdict {
	if first.result == nil || first.final() {
		return verdict{}
	}
	var sign float64
	if first.err == nil && (!first.untroubled() || doubt(first.result) > leastDoubt) {
		sign = clustering(first.result, problem.shape())
	}
	var models family = matrixModels{ctx, m.matrix, problem, capability.IsReal(m.prior)}
	var err error
	switch {
	case problem.isRecord() && (sign > someClustering || unevenlySampled(m.matrix)):
		if models, err = e.newRecordModels(ctx, m.matrix, problem, [][]complex128{problem.Y}); err != nil {
			return verdict{}
		}
	case !(sign > someClustering) || !m.suitsAMP(first):
		return verdict{}
	}
	// After any error but a cancellation, the separable model stands.
	c := models.contest(options)
	finalists, err := models.finalists(c)
	if err != nil || finalists == nil || c.folds == nil {
		return verdict{err: err}
	}
	chosen, plain := ensemble(finalists), models.separable(first.result)
	c.options.Iterations, c.options.Damping = trialIterations, max(first.result.Damping, oampDamping)
	if _, err := c.rank([]*candidate{plain}); err != nil {
		return verdict{err: err}
	}
	needed := challengeLead
	if sign > strongClustering {
		needed = -challengeLead
		// On uneven samples CB-AMP can predict the held-out ones well, and be far off at the few missing ones that matter most.
		if problem.isRecord() && unevenlySampled(m.matrix) && !first.untroubled() {
			needed = math.Inf(-1)
		}
	}
	const reason = "it chose %s, whose error on %d held-out samples is %s, against %s with %s"
	if chosen.lead(plain.predictions) > needed {
		if result, err := models.finish(chosen, first, options); result != nil && result.Status != Diverged {
			result.Reason = fmt.Sprintf(reason, chosen.name, len(plain.predictions), chosen.describe(), plain.describe(), "independent entries")
			return verdict{result: result, err: err}
		}
	}
	return verdict{remark: fmt.Sprintf("; "+reason, "independent entries", len(plain.predictions), plain.describe(), chosen.describe(), chosen.name)}
}

// trial solves a problem with a fold held out.
func trial(ctx context.Context, e cachingEstimator, matrix *matrixCache, problem Problem, held fold, options Options) (*Result, error) {
	problem, matrix, err := problem.without(ctx, matrix, held.rows, options.Threads)
	if err != nil {
		return nil, err
	}
	return estimateModel(ctx, e, matrix, problem, options)
}

// without is [Batch.without] for one problem, and returns the cache that goes with the rest.
func (p Problem) without(ctx context.Context, matrix *matrixCache, rows []int, threads int) (Problem, *matrixCache, error) {
	if rows == nil {
		return p, matrix, nil
	}
	rest, err := Batch{Problem: p, Columns: [][]complex128{p.Y}}.without(rows)
	if rest.Y = rest.Columns[0]; len(rest.Y) < len(p.Y) {
		matrix = newMatrixCache(ctx, rest.A, threads)
	}
	return rest.Problem, matrix, err
}

// separableTrials have the advantage of a prior and noise that were learned from the held-out rows too.
func separableTrials(ctx context.Context, matrix *matrixCache, problem Problem, learned *Result) *candidate {
	if problem.Prior = learned.Prior; problem.LearnNoise {
		problem.Noise, problem.LearnNoise = learned.Noise, false
	}
	return &candidate{solve: func(held fold, options Options) (*Result, error) {
		return trial(ctx, AMP{}, matrix, problem, held, options)
	}}
}

// untroubled reports a run whose variances and noise there is no reason to doubt.
func (a attempt) untroubled() bool {
	return a.result != nil && a.finished() && a.trouble() == "" && a.diagnostics.warnings() == nil && a.result.Damping == 0
}

// unevenlySampled reports a density that CB-AMP takes no account of, so that its estimate is no guide.
func unevenlySampled(matrix *matrixCache) bool {
	r, err := matrix.record()
	return err == nil && !r.Uniform
}

// doubt is the share of the variance in entries that do not stand clear of their error bars.
func doubt(r *Result) float64 {
	var doubtful float64
	for i, v := range r.Variance {
		if num.Abs2(r.Mean[i]) < 10*v {
			doubtful += v
		}
	}
	if total := floats.Sum(r.Variance); total > 0 {
		return doubtful / total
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
