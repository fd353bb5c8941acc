// Package loop is all that surrounds a method's iteration: the two sides of the model,
// stopping, damping, learning and the observer. It knows no method.
package loop

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// A step of this share of the error bars ends a run that learns. On real data the
// parameters creep on for thousands of iterations, to no effect. A grown mixture has
// more of them, and creeps towards fitting chance. A coupled prior has far more, and never stops.
const (
	learningDrift = 1e-3
	grownDrift    = 5e-3
	coupledDrift  = 0.01
)

// foundShare is the share of the prior's variance that is left once the phases are found.
const foundShare = 0.4

// Iteration is the mathematics of a method.
type Iteration interface {
	// Iterate finds the cavity of each entry, and denoises it. The error is the denoiser's, unless [Blame] says otherwise.
	Iterate(keep Damper) (Fit, error)
}

// fault is the failure of something other than the prior.
type fault struct {
	error
	of string
}

func (f fault) Unwrap() error { return f.error }

// Blame says what an error is of, such as "the likelihood", unless that is already known.
func Blame(of string, err error) error {
	if err == nil || errors.Is(err, errOverflow) || errors.As(err, &fault{}) {
		return err
	}
	return fault{err, of}
}

// Settings control a run. The first five are as in framework.Options.
type Settings struct {
	Iterations int
	Tolerance  float64
	RunAll     bool
	Damping    float64
	Threads    int

	// Observer is shown each iteration in the problem's own terms.
	Observer func(number int, answer model.Answer, change float64)

	Adaptive bool // the damping is raised if the run goes in circles

	// Abandon, if set, is asked at an adaptive run's first sign of trouble whether another method is better than damping.
	Abandon func() bool

	StopsEarly bool // see [stopping.Rule]
	Seed       int  // of the random start of a phase-blind run

	Inside Inside
}

// Run is one start of a method on a model. It must be closed.
type Run struct {
	Settings
	Model    model.Model
	Y        *Measurements
	X        *Posterior
	Rule     stopping.Rule
	Progress Progress

	DirectNoise bool // see [Measurements.LearnNoise]

	// searching says that a phase-blind run has not found the phases yet. It learns nothing
	// until then: the prior would shrink towards the x = 0 that it sees, and the noise take all of y.
	searching bool

	startMisfit float64 // bounds what ‖y − Ax‖² should be before anything is known of x
	path        path
	heldBack    *Scores // the likelihood, during a warm-up

	// For the adjoint of ResidualFit's pass.
	unusedMean     []complex128
	unusedVariance []float64
}

// Progress is how a run stands after an iteration.
type Progress struct {
	Fit
	stopping.Step
	stopping.Progress
	Iterations int
	growth     float64 // the misfit over its bound at the start
}

// End is why a run stopped.
type End int

// The ends of a run. The last three come with an error.
const (
	Converged End = iota + 1
	Limit
	Abandoned
	Diverged
	Canceled
	Failed
)

// ErrDiverged is wrapped by the error of a run that has [Diverged].
var ErrDiverged = errors.New("the iteration diverged")

// New starts x̂ and ν at the prior's moments, and g at 0. The run's own loops use the threads of the sweep, which may be nil.
func New(m model.Model, s Settings, sweep linop.Sweep) (*Run, error) {
	prior, err := m.Prior.Start()
	if err != nil {
		return nil, err
	}
	r := &Run{Settings: s, Model: m, Y: newMeasurements(m.Y), X: newPosterior(m, prior, newWorkers(m.A, sweep, s.Threads))}
	r.Rule = stopping.Rule{Iterations: s.Iterations, Tolerance: s.Tolerance, RunAll: s.RunAll, Precision: m.Precision, Early: s.StopsEarly, Exact: m.Y.Noise+m.Y.MeanNoise == 0}
	switch {
	case capability.IsMeanOnly(m.Prior.Prior):
		r.Rule.Drift, r.X.stein = meanOnlyDrift, newStein(r)
	case m.Prior.Power > 0:
		r.Rule.Drift = coupledDrift
	case m.Y.ScaleFree():
		r.Rule.Drift = score.ScaleDrift
	case m.Learns():
		r.Rule.Drift = learningDrift
	}
	if m.Y.Survey.PhaseBlind {
		score.Disturb(r.X.Mean, prior.Variance, m.Real, s.Seed)
		r.searching, prior.Paused, r.Damping = true, true, cmp.Or(s.Damping, score.BlindDamping)
	}
	if s.Resumes() {
		if err := r.resume(); err != nil {
			r.Close()
			return nil, err
		}
	}
	return r, nil
}

// Close releases the run's threads, and the prior's state.
func (r *Run) Close() {
	r.X.Workers.close()
	r.X.Prior.Close()
}

// Calibrate checks A and the data's units, given each row's Σ_i |A_ai|² times a factor. It must precede Iterate.
func (r *Run) Calibrate(rowPowers []float64, factor float64) (err error) {
	y, priorPower := r.Y, r.X.Prior.Power
	if y.Data, err = r.Model.Measure(rowPowers, factor); err != nil {
		return err
	}
	r.X.stein.calibrate(rowPowers, factor)
	if !y.Data.NonZero {
		y.Data.Y = y.Data.A * priorPower
	}
	expected := y.Data.A*priorPower + y.Data.Rows*(y.Noise+y.MeanNoise)
	r.startMisfit, y.Informed = y.Data.Y+expected, y.Data.Rows
	if y.Signal > 0 && y.Gaussian() {
		r.startMisfit += num.Power(y.Values) * float64(len(y.Values))
	}
	if y.setFloors(rowPowers, factor, r.Model.Precision); r.Model.Rotated() && r.Model.Precision > 0 {
		y.Noise = max(y.Noise, y.MeanFloor) // the rotation has spread A's rounding errors over weak rows too
	}
	if !y.Plain() {
		y.Scores = newScores(y, r.Model.LikelihoodLearner)
		err = r.warmUp()
	}
	return cmp.Or(err, model.InRange("the prior", priorPower), model.InRange("the y that the prior and noise imply", expected))
}

// Iterate goes on until it has to stop.
func (r *Run) Iterate(ctx context.Context, method Iteration) (end End, err error) {
	p := &r.Progress
	for keep := Damper(0); end == 0; keep = Damper(r.Damping) { // the first messages have no predecessors
		if end, err = r.step(ctx, method, keep); err != nil {
			return end, err
		}
		settled := r.Rule.Settled(p.Progress)
		switch grown := r.endWarmUp(settled) || r.review(settled); {
		case settled && !grown && !r.Rule.RunAll:
			end = Converged
		case p.Iterations == r.Rule.Limit():
			end = Limit
		case !r.adapt():
			end = Abandoned
		}
	}
	if stopping.Diverged(p.growth, true) {
		return Diverged, r.divergence()
	}
	return end, nil
}

// Answer is how the run stands, in the problem's own terms.
func (r *Run) Answer() model.Answer {
	return r.Model.Back.Of(model.Answer{Mean: r.X.Mean, Variance: r.X.errorBars(), Noise: (r.Y.Noise + r.Y.MeanNoise) / r.Model.NoiseShare, Intercept: r.Y.Offset})
}

// step makes one iteration, unless it returns why it could not.
func (r *Run) step(ctx context.Context, method Iteration, keep Damper) (End, error) {
	if err := ctx.Err(); err != nil {
		return Canceled, err
	}
	p := &r.Progress
	var err error
	p.Fit, err = method.Iterate(keep)
	if failure := capability.Err(r.Model.A); failure != nil {
		err = Blame("the operator", failure)
	}
	p.growth = p.Misfit / r.startMisfit
	if err != nil || stopping.Diverged(p.growth, false) {
		return r.failure(ctx, err)
	}
	p.Step = r.X.accept()
	p.Progress = r.Rule.Measure(p.Step, float64(keep), p.Progress)
	if r.searching && num.Average(r.X.Variance) < foundShare*r.X.Prior.Variance {
		r.searching, r.X.Prior.Paused = false, false
	}
	if r.Model.LearnsNoise && !r.searching {
		p.Include(r.Y.LearnNoise(p.Fit, keep, r.DirectNoise))
	}
	r.X.stein.correct(p, keep)
	if p.Iterations++; r.Observer != nil {
		r.Observer(p.Iterations, r.Answer(), p.Change)
	}
	return 0, nil
}

// failure says what ended an iteration that returned err, or else let the misfit grow without bound.
func (r *Run) failure(ctx context.Context, err error) (End, error) {
	blamed := fault{of: "the prior"}
	switch named := errors.As(err, &blamed); {
	case err != nil && ctx.Err() != nil: // which is what a plugin's call ends with, too
		return Canceled, ctx.Err()
	case !named && (errors.Is(err, errOverflow) || stopping.Diverged(r.Progress.growth, false)):
		return Diverged, r.divergence()
	}
	return Failed, fmt.Errorf("%s failed in iteration %d: %w", blamed.of, r.Progress.Iterations+1, err)
}

func (r *Run) divergence() error {
	p, symptom := r.Progress, errOverflow.Error()
	if stopping.Diverged(p.growth, true) && p.growth > 0 {
		symptom = fmt.Sprintf("the misfit ‖y − Ax‖² had grown %.2g-fold", p.growth)
	}
	return fmt.Errorf("%w: after %d iterations %s", ErrDiverged, p.Iterations, symptom)
}
