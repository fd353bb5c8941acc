package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

// A run has diverged if its misfit ‖y − Ax̂‖² passes runaway times the starting
// bound, or if it ends above useless times that bound. On the way to a good
// answer the misfit can overshoot for a few iterations.
const (
	runaway = 1e8
	useless = 10
)

// negligible is a step, as a share of the error bars, at which learning may end.
// On real data the parameters creep on for thousands of iterations, to no effect.
// A grown mixture has more of them, and creeps towards fitting chance.
const (
	negligible        = 1e-3
	negligibleIfGrown = 5e-3
)

// jitter, times A's precision, is a step that rounding alone can cause, as a share
// of the error bars. Such a step counts as none.
const jitter = 512

// attempt is one run of the iteration.
type attempt struct {
	result *Result // nil if it could not start
	err    error
	doubts doubts
	quit   bool // its caution ended it, or Auto distrusts it
}

func (a attempt) outcome() (*Result, error) { return a.result, a.err }

// progress is how an iteration went.
type progress struct {
	fit
	step
	change float64 // relative to the estimate
	drift  float64 // relative to its error bars
}

func run(ctx context.Context, m model, open sweepOpener, options Options, care caution) attempt {
	sweep, err := open(m.a, options.Threads)
	if err != nil {
		return attempt{err: err}
	}
	defer sweep.Close()
	s := newMessages(m, sweep, options.Threads)
	defer s.dismiss()
	s.sweepRows()
	if err := s.calibrate(); err != nil {
		return attempt{err: err}
	}
	a := attempt{result: &Result{Method: m.method, Kernel: sweep.Kernel(), Damping: options.Damping, Warnings: slices.Clone(m.warnings)}}
	last := a.iterate(ctx, s, options, &care)
	a.result.Mean, a.result.Variance, a.result.Prior, a.result.Noise = s.mean, s.variance, s.prior, s.noise/s.noiseShare
	if a.err == nil && !a.quit {
		a.doubts = s.examine(last, cmp.Or(options.Tolerance, DefaultTolerance))
		a.result.Warnings = append(a.result.Warnings, a.doubts.warnings(a.result.Iterations)...)
	}
	return a
}

// iterate goes on from the first sweep until it has to stop, and records why.
func (a *attempt) iterate(ctx context.Context, s *messages, options Options, care *caution) (p progress) {
	result := a.result
	limit, tolerance := cmp.Or(options.Iterations, DefaultIterations), cmp.Or(options.Tolerance, DefaultTolerance)
	lenient := options.Tolerance == 0 && (s.learner != nil || s.learnNoise)
	enough := negligible
	for result.Status == "" {
		if a.err = ctx.Err(); a.err != nil {
			result.Status = Canceled
			return p
		}
		if result.Iterations > 0 {
			s.sweepRows()
		}
		var usable bool
		if p.fit, usable = s.updateCavity(); !usable || !(p.misfit <= runaway*s.startMisfit) {
			a.diverge(p.misfit / s.startMisfit)
			return p
		}
		if err := s.denoise(); err != nil {
			result.Status, a.err = Failed, fmt.Errorf("the prior failed in iteration %d: %w", result.Iterations+1, err)
			if ctx.Err() != nil { // which is what a plugin's call ends with, too
				result.Status, a.err = Canceled, ctx.Err()
			}
			return p
		}
		noise := s.noise
		if s.learnNoise {
			s.improveNoise(p.fit)
		}
		p.measure(s.accept(), s.keep)
		if p.drift < jitter*s.precision {
			p.change = 0
		}
		// The noise counts as far as it, and not x, accounts for the residual.
		p.drift = max(p.drift, math.Abs(s.noise-noise)/max(noise, s.meanFloor)*p.spare/s.data.rows)

		result.Iterations++
		if options.Observer != nil {
			options.Observer(Iteration{Number: result.Iterations, Mean: s.mean, Variance: s.variance, Change: p.change})
		}
		settled := p.change <= tolerance || lenient && p.drift <= enough
		if s.growing && result.Iterations < limit && (settled || p.drift <= growDrift || result.Iterations >= growIterations) && s.grow() {
			settled, enough = false, negligibleIfGrown
		}
		switch {
		case settled && !options.RunAll:
			result.Status = Converged
		case result.Iterations == limit:
			result.Status = MaxIterations
		case !care.proceed(s, p, result):
			result.Status, a.quit = MaxIterations, true
		}
		s.keep = damper(result.Damping) // the first iteration has no previous messages to keep
	}
	if p.misfit > useless*s.startMisfit {
		a.diverge(p.misfit / s.startMisfit)
	}
	return p
}

// measure enlarges a step by as much as damping has shortened it.
func (p *progress) measure(t step, keep damper) {
	relative := func(size float64) float64 {
		switch {
		case t.moved == 0:
			return 0
		case size == 0: // everything has just collapsed onto a point
			return 1
		}
		return math.Sqrt(t.moved/size) / float64(1-keep)
	}
	p.step, p.change, p.drift = t, relative(t.signal+t.variance), relative(t.variance)
}

func (a *attempt) diverge(growth float64) {
	symptom := "its messages overflowed"
	if growth > useless {
		symptom = fmt.Sprintf("the misfit ‖y − Ax‖² had grown %.2g-fold", growth)
	}
	a.result.Status = Diverged
	a.err = fmt.Errorf("%w: after %d iterations %s. CB-AMP assumes that the entries of A are roughly independent, with mean zero; "+
		"a non-zero mean, 0/1 entries, correlated columns, low rank or poor conditioning can each cause this",
		ErrDiverged, a.result.Iterations, symptom)
}
