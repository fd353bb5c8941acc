package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/holdout"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/record"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

const (
	// The damping of orthogonal AMP. The aliases of a mask of whole lines are far from noise, and need more.
	oampDamping = 0.3
	lineDamping = 0.8

	// shifts is how many positions of the wavelets' grid are averaged.
	shifts = 4
)

// recordModels are the models of samples of a Fourier transform.
type recordModels struct {
	ctx     context.Context
	auto    Auto
	problem model.Problem
	record  *record.Record
	entries *record.Basis
	line    []int
	y       samples
}

// asRecord returns a problem that orthogonal AMP can solve, as one record's with all its columns; for any other, no columns.
// Missing samples are removed, since the density must not count them, and so a batch may have none.
func asRecord(ctx context.Context, joint model.Problem, cache *matrix.Cache) (p model.Problem, columns [][]complex128, _ *matrix.Cache, err error) {
	missing := joint.MissingRows()
	if p, columns = reduce.Split(joint); len(columns) > 1 {
		cache = cache.Of(ctx, p.A)
	}
	if !p.Additive() || !isRecord(p, cache.Fourier()) || len(columns) > 1 && missing != nil {
		return joint, nil, nil, nil
	}
	if p, columns, err = holdout.Of(missing).Remove(p, columns...); err == nil && missing != nil {
		cache = cache.For(p.A)
	}
	return p, columns, cache, err
}

func (e Auto) newRecordModels(ctx context.Context, cache *matrix.Cache, problem model.Problem, columns [][]complex128) (*recordModels, error) {
	r, err := cache.Record()
	if err != nil {
		return nil, err
	}
	m := &recordModels{ctx: ctx, auto: e, problem: problem, record: r, entries: r.Entries(len(columns))}
	_, n := r.Dims()
	for k, y := range columns {
		m.y.values, m.y.density = append(m.y.values, r.Samples(y)...), append(m.y.density, r.Density...)
		m.line = append(m.line, num.Map(r.Line, func(line int) int { return k*n + line })...)
	}
	m.problem.A, m.problem.Y = m.entries.A, m.y.values
	if problem.RowNoise == nil {
		m.setNoise(problem.Noise)
		return m, nil
	}
	// The noise of a mean of measurements.
	noise := r.Samples(num.Map(problem.RowNoise, func(v float64) complex128 { return complex(v, 0) }))
	for a := range m.y.values {
		m.y.noise = append(m.y.noise, real(noise[a%len(noise)])/r.Repeats(a%len(noise)))
	}
	m.problem.RowNoise = m.y.noise
	return m, nil
}

func (m *recordModels) setNoise(noise float64) {
	m.problem.Noise, m.y.noise = noise, make([]float64, len(m.y.values))
	for a := range m.y.noise {
		m.y.noise[a] = noise / m.record.Repeats(a%len(m.record.Density))
	}
}

// solveRecords solves with the prior, windows or wavelet that were asked for. Several columns are solved as one.
func (e Auto) solveRecords(ctx context.Context, cache *matrix.Cache, problem model.Problem, columns [][]complex128, settings loop.Settings) (*Result, error) {
	m, err := e.newRecordModels(ctx, cache, problem, columns)
	if err != nil {
		return nil, err
	}
	kept, err := m.crossValidation(settings).rank(m.models())
	if err != nil {
		// Without the folds, the same fault comes with a result that says how far the run got.
		kept = m.models()
	}
	var separable attempt
	if problem.LearnNoise && len(columns) == 1 && e.Wavelet == nil && e.Windows <= 0 {
		problem.Prior = nil
		if plain, err := model.New(problem, cache); err == nil {
			separable = probe(ctx, plain, settings)
		}
	}
	chosen := ensemble(kept)
	result, err := m.finish(chosen, separable, settings)
	if result != nil {
		if result.Reason = chosen.name; chosen.Predictions != nil {
			result.Reason += fmt.Sprintf(", whose error on %d held-out samples is %s", len(chosen.Predictions), chosen.Describe())
		}
	}
	return result, err
}

func (m *recordModels) crossValidation(settings loop.Settings) crossValidation {
	folds := holdout.Lines(m.line, m.y.density)
	if _, n := m.entries.A.Dims(); len(m.record.Shape()) == 1 && len(m.line) == len(m.record.Line) && n <= mostChained && folds != nil {
		folds = holdout.Record(m.record.Rows(), m.y.density, n)
	}
	return crossValidation{m.entries.A, m.y.values, folds, settings}
}

// models lists those that what was asked for leaves open.
func (m *recordModels) models() (models []*signalModel) {
	r, given := m.record, m.problem.Prior
	_, n := r.Dims()
	prior := cmp.Or[denoisers.Prior](given, denoisers.Neighbors{})
	in := func(where string, b InBasis) {
		models = append(models, m.inBases(prior, where, func() ([]*record.Basis, error) { return b.bases(r, shifts) }))
	}
	inWindows := func(length int) { in(fmt.Sprint(" in windows of ", length), InBasis{Windows: length}) }
	inWavelets := func(w *linop.Wavelet) { in(fmt.Sprint(" in the wavelet ", w), InBasis{Wavelet: w}) }
	priors := []denoisers.Prior{given}
	switch {
	case m.auto.Wavelet != nil:
		inWavelets(m.auto.Wavelet)
		return models
	case m.auto.Windows > 0:
		inWindows(m.auto.Windows)
		return models
	case given == nil && r.Coverage < leastCoverage:
		return nil
	case given == nil:
		priors = coupledPriors(n, false)
	}
	for _, p := range priors {
		models = append(models, m.inBases(p, "", func() ([]*record.Basis, error) { return []*record.Basis{m.entries}, nil }))
	}
	vector := len(r.Shape()) == 1
	if m.auto.Windows == 0 && vector && m.entries.Parts[0].Batch == 1 && !capability.IsReal(given) && !capability.DescribesX(given) {
		for _, length := range windowLengths(n) {
			inWindows(length)
		}
	}
	if given == nil && (!vector || !r.Uniform) {
		if w, err := linop.NewWavelet(r.Shape(), "db4", 0); err == nil {
			inWavelets(w)
		}
	}
	return models
}

// windowLengths lie around 4√N, and leave room for several windows. A very long record gets only one.
func windowLengths(n int) []int {
	middle := 4 << (bits.Len(uint(n)) / 2)
	if n > mostChained {
		return []int{middle}
	}
	return slices.DeleteFunc([]int{middle, middle / 4, middle * 4}, func(length int) bool { return length < shortestWindow || length > n/4 })
}

// inBases averages the solves in several bases, of which a trial takes only the first.
func (m *recordModels) inBases(prior denoisers.Prior, where string, makeBases func() ([]*record.Basis, error)) *signalModel {
	c, damping := &signalModel{name: fmt.Sprint(prior) + where}, oampDamping
	if m.record.Lines {
		damping = lineDamping
	}
	var bases []*record.Basis
	var enough int
	c.solve = func(held holdout.Fold, settings loop.Settings) (_ *Result, err error) {
		if bases == nil {
			if bases, err = makeBases(); err != nil {
				return nil, err
			}
		}
		y, used := m.y, bases[:1]
		y.density, y.weight = held.Thin(y.density)
		if y.enough = &enough; held.Rows == nil {
			if used = bases; c.Predictions != nil {
				y.understatement = c.Understatement(num.Average(y.noise))
			}
		}
		for {
			settings.Damping = max(settings.Damping, damping)
			result, err := averageRuns(m.ctx, used, prior, y, settings)
			if !errors.Is(err, ErrDiverged) || settings.Damping >= loop.MostDamping {
				if err == nil {
					y.restore(m.entries.A, result.Mean)
				}
				return result, err
			}
			damping = min((2+settings.Damping)/3, loop.MostDamping)
		}
	}
	return c
}

// averageRuns runs the first basis on the caller's goroutine, for the sake of the observer.
func averageRuns(ctx context.Context, bases []*record.Basis, prior denoisers.Prior, y samples, settings loop.Settings) (*Result, error) {
	outcomes, lanes := make([]Column, len(bases)), min(parallel.Threads(settings.Threads), len(bases))
	settings.Threads = parallel.Threads(settings.Threads) / lanes
	lane := func(first int) {
		for k, own := first, settings; k < len(bases); k += lanes {
			if k > 0 {
				own.Observer = nil
			}
			outcomes[k].Result, outcomes[k].Err = runOAMP(ctx, bases[k], prior, y, own)
		}
	}
	var group parallel.Group
	for k := range lanes {
		group.Go(func() { lane(k) })
	}
	group.Wait()
	return averageResults(outcomes)
}

func (m *recordModels) separable(learned *Result) *signalModel {
	return separableModel(m.ctx, m.problem, nil, learned)
}

// adopt holds samples out all the same: orthogonal AMP needs them to stop, and for its variances.
func (m *recordModels) adopt(models []*signalModel, _ float64, s loop.Settings) (*signalModel, error) {
	kept, err := m.crossValidation(s).rank(models)
	if err != nil {
		return nil, err
	}
	return ensemble(kept), nil
}

// finish takes a noise that is not given from the separable estimate, if that could tell it from x, and otherwise takes y as exact.
func (m *recordModels) finish(chosen *signalModel, separable attempt, settings loop.Settings) (*Result, error) {
	tried := chosen.Predictions != nil
	if m.problem.LearnNoise && separable.untroubled() && m.record.Uniform && (!tried || separable.result.Noise < 1.5*chosen.Miss()) {
		m.setNoise(separable.result.Noise)
	}
	result, err := chosen.solve(holdout.Fold{}, settings)
	if err != nil {
		return result, err
	}
	result.Noise = m.problem.Noise
	if tried {
		m.correct(result, chosen.Predictions)
	}
	m.allowForGaps(result, chosen, settings)
	m.allowForFloor(result, chosen.Predictions)
	return result, nil
}

// correct scales the variances to the held-out errors. If the model predicts worse than
// a fraction of itself would, it also scales what the estimate adds to zero filling.
func (m *recordModels) correct(result *Result, held holdout.Predictions) {
	rows, cols := m.entries.A.Dims()
	noise := num.Average(m.y.noise)
	factor := held.Understatement(noise)
	if noise == 0 {
		// Exact samples leave an error only in the rest of the spectrum. The model's own variances
		// shrink as it iterates, so they count only where all the samples have more than halved them.
		gain := held.MeanVariance() / num.Average(result.Variance)
		if factor *= 1 - float64(rows)/float64(cols); gain > 0 && gain <= math.MaxFloat64 {
			factor *= min(gain, 2)
		}
		if gain < 0.25 { // the last run did worse than the trials, which then say little of it
			factor = max(factor, 1)
		}
	} else if ceiling := factor * held.MeanVariance() / num.Average(result.Variance); ceiling < factor {
		factor = max(ceiling, 1) // the trials' variances fell further than these, which need not exceed their error
	}
	// An error in a few samples at the ends of a record is spread evenly over x.
	ends := held.EndShare()
	flat := ends * factor * num.Average(result.Variance)
	floats.Scale((1-ends)*factor, result.Variance)
	floats.AddConst(flat, result.Variance)
	if share := held.Shrinkage(); share < 0.8 {
		cmplxs.ScaleReal(share, result.Mean)
		m.y.restore(m.entries.A, result.Mean)
	}
	if missed := held.Miss() / held.Power(); missed > 0.4 && floats.Sum(result.Variance) > 0.25*float64(cols)*num.Power(result.Mean) {
		result.Warn(warnf(WarnUndersampled, "There are too few measurements for this model: it misses %.0f%% of the power of samples that were held out. "+
			"Measure more, or use a prior that says more of x.", 100*math.Min(missed, 1)))
	}
}
