package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

// Method is the mathematics of one iteration, of which [Loop] makes an estimator. It is a
// value that never changes, and may be started from many goroutines at once. It may be a
// [Preparer], and a [Declarer] of Likelihoods and DependentColumns.
type Method interface {
	// Start returns the iteration of one run, with whatever messages it keeps.
	Start(s *State) (Iterator, error)
}

// Iterator is a [Method] during one run.
type Iterator interface {
	// Iterate sets each entry's cavity: what the measurements say of it, its prior aside,
	// which is r = x + an error of variance sigma. That is the plain variance, in a real
	// model too, and +Inf where they say nothing. The loop then denoises.
	Iterate(r []complex128, sigma []float64) error
}

// Damper is an [Iterator] that damps its own messages. Any other has its cavity damped.
type Damper interface {
	// Damp precedes each iteration, with the share of its previous value that a message should keep.
	Damp(keep float64)
}

// State is what the loop shows a [Method]. The loop updates it before each iteration, and the method only reads it.
type State struct {
	// Unless the method declares Likelihoods, this is always y = Ax + w with one noise for all
	// rows: unequal noise, missing rows and an intercept have been whitened away.
	A     linop.Operator
	Y     []complex128
	Noise float64 // σ², as learned so far; never 0
	Real  bool    // x and the noise are

	Mean     []complex128 // x̂, which starts at the prior's mean
	Variance []float64    // ν

	// Each row's score g and weight w, from the last call of Score. They start at 0.
	G []complex128
	W []float64

	Sweep    linop.Sweep // the fastest pass over A, which the columns of a batch share
	Prepared any         // what a [Preparer] made of A

	scored *loop.ScoredSweep
	keep   loop.Damper
	used   bool // Score has been called in this iteration
}

// Score is one pass over A. Predict is given each row's entries of Ax and |A|²ν, and returns
// the mean Z and variance V that the other rows give (Ax)_a. The noise and the likelihood turn
// those into g and w, and then h = Aᴴg and p = (|A|²)ᵀw. For a [Damper], g and w are damped.
//
// The noise is learned from these predictions, and the answer checked by them. For a
// method that makes none, the loop spends a pass of its own on the residual.
func (s *State) Score(h []complex128, p []float64, x []complex128, nu []float64, predict linop.RowFunc) error {
	s.used = true
	return s.scored.Run(h, p, x, nu, predict, s.keep)
}

var _ Estimator = Loop{}

// Loop is the estimator that iterates a Method. It adds the denoiser, stopping, learning and
// the checks, and more damping if the run goes in circles.
type Loop struct {
	Name   string // for [Result.Method]
	Method Method
}

// Abilities implements [Declarer].
func (l Loop) Abilities() (can Abilities) {
	if d, ok := l.Method.(Declarer); ok {
		can = d.Abilities()
	}
	can.Learns, can.Intercept, can.Coupled = true, true, true
	return can
}

// Estimate implements [Estimator].
func (l Loop) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if l.Method == nil {
		return nil, errors.New("the Method of the Loop is not set")
	}
	l.Name = cmp.Or(l.Name, fmt.Sprintf("%T", l.Method))
	return runner(l.run).restartingBlind().estimate(ctx, problem, options)
}

func (l Loop) run(ctx context.Context, m model.Model, s loop.Settings) attempt {
	m, state, err := l.prepare(ctx, m, s.Threads)
	if err != nil {
		return attempt{err: err}
	}
	s.Adaptive = true
	return withSweep(m, s, func(r *loop.Run, sweep linop.Sweep) attempt {
		if state.scored, err = r.NewScoredSweep(sweep); err != nil {
			return attempt{err: err}
		}
		state.Sweep, state.G, state.W = sweep, r.Y.G, r.Y.W
		it := &outsideIteration{run: r, state: state}
		it.show()
		if it.iterator, err = l.Method.Start(state); err != nil || it.iterator == nil {
			return attempt{err: fmt.Errorf("the method %s could not start: %w", l.Name, cmp.Or(err, errors.New("it returned no iterator")))}
		}
		a := iterate(ctx, r, it, l.Name, sweep.Kernel())
		if a.finished() && !l.Abilities().DependentColumns {
			a.Columns = check.ExamineColumns(r, sweep, nil)
		}
		return a
	})
}

// prepare reduces the model to one that the method takes.
func (l Loop) prepare(ctx context.Context, m model.Model, threads int) (_ model.Model, state *State, err error) {
	switch {
	case l.Abilities().Likelihoods:
	case !m.Y.Gaussian():
		err = fmt.Errorf("the method %s takes only Gaussian noise, and not the likelihood %v", l.Name, m.Y.Scorer.Likelihood)
	default:
		m, err = reduce.Whiten(m)
	}
	state = &State{A: m.A, Y: m.Y.Values, Real: m.Real}
	if p, ok := l.Method.(Preparer); ok && err == nil {
		state.Prepared, err = Prepared(ctx, p, m.A, threads)
	}
	return m, state, err
}

// outsideIteration is an Iterator as the loop runs it.
type outsideIteration struct {
	run      *loop.Run
	state    *State
	iterator Iterator

	// The damped cavity, as 1/Σ and R/Σ, in which an entry that is not measured is finite.
	precision []float64
	shift     []complex128
}

func (o *outsideIteration) show() {
	x, y := o.run.X, o.run.Y
	o.state.Mean, o.state.Variance, o.state.Noise, o.state.used = x.Mean, x.Variance, max(y.Noise+y.MeanNoise, y.MeanFloor), false
}

func (o *outsideIteration) Iterate(keep loop.Damper) (loop.Fit, error) {
	x, s := o.run.X, o.state
	o.show()
	damper, damps := o.iterator.(Damper)
	if damps {
		s.keep = keep
		damper.Damp(float64(keep))
	}
	if err := o.iterator.Iterate(x.CavityMean, x.CavityVariance); err != nil {
		return loop.Fit{}, loop.Blame("the method", err)
	}
	if !damps {
		o.dampCavity(keep)
	}
	x.Workers.Each(x.CheckCavity)
	switch {
	case s.used:
		return s.scored.Finish()
	case !o.run.Y.Plain():
		return loop.Fit{}, loop.Blame("the method", errors.New("it declares Likelihoods, but did not call Score"))
	}
	if err := x.Denoise(); err != nil {
		return loop.Fit{}, err
	}
	return o.run.ResidualFit(s.Sweep), nil
}

func (o *outsideIteration) dampCavity(keep loop.Damper) {
	r, sigma := o.run.X.CavityMean, o.run.X.CavityVariance
	if o.precision == nil {
		o.precision, o.shift = make([]float64, len(r)), make([]complex128, len(r))
	}
	for i := range r {
		var shift complex128
		if 1/sigma[i] != 0 {
			shift = num.Scale(1/sigma[i], r[i])
		}
		precision, shift := keep.Damp(&o.precision[i], 1/sigma[i]), keep.DampComplex(&o.shift[i], shift)
		if keep > 0 {
			r[i], sigma[i] = num.Scale(1/precision, shift), 1/precision
		}
	}
}
