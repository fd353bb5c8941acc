package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

var _ Estimator = Auto{}

// Auto is [FullEP] on a small problem, and [AMP] on a larger one if the answer passes its
// checks. Otherwise it turns to FullEP, [Unitary], [VAMP], damping or [Gibbs], as A and its size allow, and
// says why in [Result.Reason]. Each fresh start has the full number of iterations. An answer that is
// clearly worse than a linear estimate gives way to that, with a warning.
//
// With no prior named, it also chooses the model of x. If neighbouring entries have like
// powers, it tries the coupled priors and, on samples of a Fourier transform, windows and
// wavelets. Held-out measurements decide among them, and correct the variances.
type Auto struct {
	// Windows is the even length of the overlapping windows in which a Fourier record of one
	// dimension is solved. With 0 they are tried, unless the prior is separable; with −1 they are not.
	Windows int

	// Wavelet, if set, has x solved for in this basis. The
	// prior is then that of each subband's coefficients; the result is still x.
	Wavelet *linop.Wavelet

	// Separable keeps the entries of x independent where no prior is named.
	Separable bool

	// Oversample, from 2 up, has a Fourier record solved as by [Oversampled]. With 0 a finer grid is
	// tried for a short record of one dimension, outside a [Batch], if no prior is named; with 1 it is not.
	Oversample int
}

// firstMethods and then fallbacks are what Auto tries on a model, the cheapest first.
func (s *search) firstMethods() []candidate {
	return []candidate{
		{When: s.small, Solve: s.fullEP},
		{When: s.suitsBlocks, Solve: s.blocks},
		{When: s.needsPlain, Solve: s.plain},
	}
}

func (s *search) fallbacks() []candidate {
	return []candidate{
		{When: s.needsSamplingFirst, Solve: s.sampledFirst, Beats: isLikelier},
		{When: s.needsRotation, Solve: s.rotated(0)},
		{When: s.needsDampedRotation, Solve: s.rotated(restartDamping)},
		{When: s.needsVAMP, Solve: s.vamp, Beats: fitsBetter},
		{When: s.needsFullEP, Solve: s.fullEP, Beats: fitsBetter},
		{When: s.needsDamping, Solve: s.damped(restartDamping)},
		{When: s.needsDamping, Solve: s.damped(loop.MostDamping)},
		{When: s.suitsBranching, Solve: s.branching},
	}
}

// lastMethods follow: sampling and, where no prior was named, other priors.
func (s *search) lastMethods() []candidate {
	return []candidate{
		{When: s.needsMeans, Solve: s.learnedMeans, Beats: predictsBetter},
		s.sampling(),
		{When: s.needsStandardizing, Solve: s.standardized((*search).anyMethod), Beats: suitsUnits},
	}
}

func (s *search) sampling() candidate {
	return candidate{When: s.needsSampling, Solve: s.sampled, Beats: samplesBetter}
}

// Abilities implements [Declarer].
func (e Auto) Abilities() Abilities {
	return Abilities{Learns: true, Likelihoods: true, Intercept: true, Coupled: true, ChoosesModel: !e.Separable, DependentColumns: true}
}

// Estimate implements [Estimator].
func (e Auto) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return e.estimate(ctx, model.Problem(problem), options, usualBudget)
}

func (e Auto) estimate(ctx context.Context, p model.Problem, options Options, b budget) (*Result, error) {
	if err := cmp.Or(p.ValidateGiven(), options.Validate()); err != nil {
		return nil, err
	}
	if e.Oversample != 0 && e.Oversample != 1 {
		return e.oversampled(ctx, Problem(p), options)
	}
	if e.Windows <= 0 && !e.Separable && isImage(p, e.Wavelet) {
		return estimateImage(ctx, p, e.Wavelet, options)
	}
	if basis := (InBasis{separableAuto{}, e.Windows, e.Wavelet}); basis.asked() {
		if err := basis.validate(p); err != nil {
			return nil, err
		}
		if !p.Additive() || !isRecord(p, matrix.FourierOf(p.A)) { // which orthogonal AMP needs
			return basis.Estimate(ctx, Problem(p), options)
		}
	}
	distinct, repeats := reduce.WithoutRepeats(p)
	cache, a := matrix.Shared(ctx, p.A), attempt{err: errUnconfirmed}
	if cache == nil {
		if sampled := matrix.NewSampled(ctx, p.A, options.Threads); sampled != nil {
			a = e.solve(ctx, distinct, sampled, options.settings(), b)
		}
		cache = matrix.New(ctx, p.A, options.Threads)
	}
	if errors.Is(a.err, errUnconfirmed) {
		a = e.solve(ctx, distinct, cache, options.settings(), b)
	}
	a = gridSearch{e, b, ctx, distinct, options.settings()}.choose(a)
	result, err := checkAnswer(ctx, distinct, cache, options, a, true)
	if result != nil && repeats > 0 {
		result.Reason += fmt.Sprintf("; %d rows repeat others together with their y, and were left out", repeats)
		result.noteChecked(ctx, p)
	}
	return result, err
}

// solve chooses the model of x by a first separable run, and then the method.
func (e Auto) solve(ctx context.Context, p model.Problem, cache *matrix.Cache, settings loop.Settings, b budget) attempt {
	asked, free := p.Coupled() || e.Wavelet != nil || e.Windows > 0, p.Prior == nil && !e.Separable && p.Additive() && p.Parts == nil
	if asked || free {
		switch record, columns, recordCache, err := asRecord(ctx, p, cache); {
		case err != nil:
			return attempt{err: err}
		case columns != nil && asked:
			result, err := e.solveRecords(ctx, recordCache, record, columns, settings)
			return attempt{result: result, err: err}
		case columns != nil:
			p, cache = record, recordCache
		}
	}
	m, err := model.New(p, cache)
	if err != nil {
		return attempt{err: err}
	}
	s := newSearch(ctx, m, settings, b)
	s.problem = &p
	s.Try(s.firstMethods()...)
	var chosen selection
	if free {
		if chosen = e.selectModel(s, p); chosen.result != nil && (chosen.err != nil || !s.betterThan(chosen.result)) {
			return attempt{result: chosen.result, err: chosen.err}
		}
	}
	s.Try(s.fallbacks()...)
	s.Try(s.lastMethods()...)
	a := s.outcome(p).worded(cache)
	if a.result != nil {
		a.result.Reason += chosen.remark
	}
	return a
}
