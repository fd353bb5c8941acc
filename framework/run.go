package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// iteration is the mathematics of a method.
type iteration interface {
	// iterate finds the cavity of each entry, and denoises it. The error is the denoiser's or the likelihood's.
	iterate(keep damper) (fit, error)
}

// run is what surrounds an iteration: stopping, damping, learning and the observer.
type run struct {
	model   model
	options Options
	y       *measurements
	x       *posterior
	rule    stopping.Rule
	damping dampingControl

	// searching says that a phase-blind run has not found the phases yet. It learns nothing
	// until then: the prior would shrink towards the x = 0 that it sees, and the noise take all of y.
	searching bool

	directNoise bool // see learnNoise

	// startMisfit bounds what ‖y − Ax‖² should be before anything is known of x.
	startMisfit float64
}

// foundShare is the share of the prior's variance that is left once the phases are found.
const foundShare = 0.4

// progress is how a run stands after an iteration.
type progress struct {
	fit
	stopping.Step
	stopping.Progress
	iterations int
	growth     float64 // the misfit over its bound at the start
}

// attempt is the outcome of a run.
type attempt struct {
	result      *Result // nil if it could not start
	err         error
	abandoned   bool // for another method
	diagnostics diagnostics
	evidence    float64 // see fullState.evidence
}

// outcome completes the result with its warnings.
func (a attempt) outcome() (*Result, error) {
	if a.finished() {
		a.result.Warn(a.diagnostics.warnings()...)
	}
	return a.result, a.err
}

func (a attempt) finished() bool { return a.err == nil && !a.abandoned }

func newRun(m model, options Options, damping dampingControl, w *workers) *run {
	r := &run{model: m, options: options, y: newMeasurements(m.y), x: newPosterior(m, w), damping: damping}
	r.rule = stopping.Rule{Iterations: options.Iterations, Tolerance: options.Tolerance, RunAll: options.RunAll, Precision: m.precision, Early: m.stopsEarly}
	if r.rule.Exact = m.y.noise+m.y.meanNoise == 0; m.learning.active() {
		r.rule.Drift = learningDrift
	}
	if m.y.scaleFree() {
		r.rule.Drift = score.ScaleDrift
	}
	if m.y.survey.PhaseBlind {
		score.Disturb(r.x.mean, r.x.priorVariance, m.sigmaScale == 2, m.seed)
		r.searching, r.x.learner = true, nil
	}
	return r
}

// calibrate checks A and the data's units, given each row's Σ_i |A_ai|² times a factor.
func (r *run) calibrate(rowPowers []float64, factor float64) (err error) {
	y, priorPower := r.y, r.x.priorPower
	if y.data, err = r.model.measure(rowPowers, factor); err != nil {
		return err
	}
	if !y.data.nonZero {
		y.data.y = y.data.a * priorPower
	}
	expected := y.data.a*priorPower + y.data.rows*(y.noise+y.meanNoise)
	r.startMisfit, y.informed = y.data.y+expected, y.data.rows
	if y.signal > 0 && y.gaussian() {
		r.startMisfit += num.Power(y.values) * float64(len(y.values))
	}
	if y.setFloors(rowPowers, factor, r.model.precision); r.model.rotated && r.model.precision > 0 {
		y.noise = max(y.noise, y.meanFloor) // the rotation has spread A's rounding errors over weak rows too
	}
	if !y.plain() {
		y.scores = newRowScores(y, r.model.learning.likelihood)
	}
	return cmp.Or(inRange("the prior", priorPower), inRange("the y that the prior and noise imply", expected))
}

// iterate goes on until it has to stop, and records why.
func (r *run) iterate(ctx context.Context, method iteration, kernel string) attempt {
	result := &Result{Method: r.model.method, Kernel: kernel, Damping: r.options.Damping}
	result.Warn(r.model.warnings...)
	a := attempt{result: result}
	stopPrior := r.startPrior()
	var p progress
	for keep := damper(0); result.Status == ""; keep = damper(result.Damping) { // the first messages have no predecessors
		if result.Status, a.err = r.step(ctx, method, keep, &p); a.err != nil {
			break
		}
		settled := r.rule.Settled(p.Progress)
		switch grown := r.model.learning.review(r, p, settled); {
		case settled && !grown && !r.rule.RunAll:
			result.Status = Converged
		case p.iterations == r.rule.Limit():
			result.Status = MaxIterations
		default:
			var proceed bool
			if result.Damping, proceed = r.damping.next(result.Damping, r.x, p); !proceed {
				result.Status, a.abandoned = MaxIterations, true
			}
		}
	}
	if a.err == nil && stopping.Diverged(p.growth, true) {
		result.Status, a.err = Diverged, divergence(p)
	}
	result.Iterations, result.Mean, result.Variance = p.iterations, r.x.mean, r.x.variance
	result.Prior = stopPrior()
	r.y.report(result, r.model.noiseShare)
	if a.diagnostics = diagnose(r, p); a.err == nil {
		a.diagnostics.advice = advise(r, a.diagnostics)
	}
	return a
}

// step makes one iteration, unless it returns why it could not.
func (r *run) step(ctx context.Context, method iteration, keep damper, p *progress) (Status, error) {
	if err := ctx.Err(); err != nil {
		return Canceled, err
	}
	var err error
	p.fit, err = method.iterate(keep)
	switch p.growth = p.misfit / r.startMisfit; {
	case err != nil && ctx.Err() != nil: // which is what a plugin's call ends with, too
		return Canceled, ctx.Err()
	case errors.Is(err, errOverflow) || stopping.Diverged(p.growth, false):
		return Diverged, divergence(*p)
	case err != nil && errors.As(err, &likelihoodError{}):
		return Failed, fmt.Errorf("the likelihood failed in iteration %d: %w", p.iterations+1, err)
	case err != nil:
		return Failed, fmt.Errorf("the prior failed in iteration %d: %w", p.iterations+1, err)
	}
	p.Step = r.x.accept()
	p.Progress = r.rule.Measure(p.Step, float64(keep), p.Progress)
	if r.searching && num.Average(r.x.variance) < foundShare*r.x.priorVariance {
		r.searching, r.x.learner = false, r.model.learning.prior
	}
	if r.model.learning.noise && !r.searching {
		p.Include(r.y.learnNoise(p.fit, keep, r.directNoise))
	}
	if p.iterations++; r.options.Observer != nil {
		r.options.Observer(Iteration{Number: p.iterations, Mean: r.x.mean, Variance: r.x.variance, Change: p.Change})
	}
	return "", nil
}

func divergence(p progress) error {
	symptom := errOverflow.Error()
	if stopping.Diverged(p.growth, true) && p.growth > 0 {
		symptom = fmt.Sprintf("the misfit ‖y − Ax‖² had grown %.2g-fold", p.growth)
	}
	return fmt.Errorf("%w: after %d iterations %s. CB-AMP assumes that the entries of A are roughly independent, with mean zero; "+
		"a non-zero mean, 0/1 entries, correlated columns, low rank or poor conditioning can each cause this",
		ErrDiverged, p.iterations, symptom)
}
