package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/choice"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
	"github.com/cbamp/cbamp/internal/solver/score"
)

type candidate = choice.Candidate[attempt]

// search is Auto at work on one model. Its methods are the cells of Auto's table.
type search struct {
	choice.Choice[attempt]
	budget
	ctx      context.Context
	model    model.Model
	settings loop.Settings

	problem *model.Problem // of the model, in the outermost search alone
	samples *attempt       // once they are drawn

	starts   int          // of full EP, where it is cheap
	work     float64      // of an iteration of full EP
	rotation *model.Model // once it is made
	trouble  string       // of the first method
	why      string       // the next candidate is tried
}

func newSearch(ctx context.Context, m model.Model, settings loop.Settings, b budget) *search {
	s := &search{Choice: choice.Choice[attempt]{Beats: isSteadier, Final: attempt.endsSearch}, budget: b, ctx: ctx, model: m, settings: settings, starts: cheapStarts, why: "the problem is small"}
	if s.work, _ = fullWork(m); capability.IsHeuristic(m.Prior.Prior) && !capability.IsMeanOnly(m.Prior.Prior) { // EP needs a variance for each entry that is not zero
		s.work = math.Inf(1)
	}
	return s
}

// When one attempt is kept in place of another.

func isSteadier(next, other attempt) bool { return next.stable() || !other.finished() }

func fitsBetter(next, other attempt) bool { return next.fits() || next.finished() && !other.fits() }

// predictsBetter goes by the evidence where both have one, as that also counts the entries which fitted y by chance.
func predictsBetter(next, other attempt) bool {
	if lead := next.evidence - other.evidence; next.finished() && !math.IsNaN(lead) {
		return lead > decidingEvidence
	}
	return next.finished() && next.Unexplained < meansGain*other.Unexplained
}

// When a candidate is tried.

func (s *search) small() bool {
	rows, cols := s.model.A.Dims()
	return min(rows, cols) < smallSide && s.work <= s.cheapWork && s.model.Matrix.Storable(mostSmallCopy)
}

func (s *search) suitsBlocks() bool {
	return s.settings.Damping == 0 && !s.settings.RunAll && !s.settings.Resumes() && suitsBlocks(s.model)
}

func (s *search) needsPlain() bool { return !s.small() && !s.Best().finished() }

// needsRotation also makes it. That fails for lack of memory, or on cancellation, which the next run reports.
func (s *search) needsRotation() bool {
	if s.trouble == "" || s.work <= s.cheapWork || !s.rotatable() {
		return false
	}
	m, err := reduce.Whiten(s.model)
	if err != nil {
		return false
	}
	find := m.Matrix.Rotated
	if n, err := m.Matrix.Norms(); err == nil && n.Imbalance() > mostImbalance {
		find = m.Matrix.Balanced
	}
	if m, err = reduce.Rotate(m, find); err == nil {
		s.rotation = &m
	}
	return err == nil
}

func (s *search) needsDampedRotation() bool {
	return s.rotation != nil && !s.Best().stable() && s.work > s.maxWork
}

func (s *search) needsFullEP() bool {
	best := s.Best()
	if s.trouble == "" || best.trouble() == "" {
		return false
	}
	// AMP has done about as well on evenly spread frequencies, which come in batches of hundreds.
	even := best.stable() && !best.Columns.Coherent() && s.subsampled()
	return !even && (s.work <= s.cheapWork || s.work <= s.maxWork && !s.suitsAMP(best))
}

// needsDamping leaves out a plain run that came to its end, since that has had damping as it needed it.
func (s *search) needsDamping() bool {
	best := s.Best()
	return s.trouble != "" && !best.stable() && (!best.finished() || best.Model.Rotated())
}

// betterThan reports that a fallback allows for the columns of A, which a run under a coupled prior did not.
func (s *search) betterThan(coupled *Result) bool {
	return coupled.warns(WarnCoherent) && s.trouble != "" && s.work <= s.maxWork
}

// suitsAMP reports a wide matrix that looks random, on which full EP would do no better.
func (s *search) suitsAMP(a attempt) bool {
	return s.wide() && s.model.Matrix.Excess() <= check.RandomExcess && !a.Columns.Coherent()
}

// rotatable reports whether a rotation would help, and can be stored.
func (s *search) rotatable() bool {
	return s.model.Y.Gaussian() && s.model.Matrix.Storable(mostDensified) && s.model.Matrix.Excess() > check.RandomExcess
}

// subsampled reports some rows of a unitary transform, whether as an operator or written out.
func (s *search) subsampled() bool {
	return s.model.Matrix.Fourier() != nil || s.wide() && s.model.OrthogonalRows()
}

func (s *search) wide() bool {
	rows, cols := s.model.A.Dims()
	return float64(rows) < widestRate*float64(cols)
}

// The candidates.

func (s *search) blocks() attempt {
	settings, reason := s.settings, "the plain iteration suits this problem, a block of rows at a time"
	// Along so large a mean, a step that is small beside the error bars still shows in the residual.
	if settings.StopsEarly = !s.model.Matrix.Blocks().Swamped(); s.model.Matrix.Blocks().HasMean() {
		reason += ", once the mean of A is projected out"
	}
	a := runBlocks(s.ctx, s.model, settings)
	if !a.finished() && s.ctx.Err() == nil && s.model.Matrix.Sampled.Unconfirmed() {
		return attempt{err: errUnconfirmed}
	}
	return s.first(a.explain(1, reason, reason))
}

func (s *search) plain() attempt {
	if s.model.Matrix.Sampled.Unconfirmed() {
		return attempt{err: errUnconfirmed}
	}
	settings := s.settings
	_, copies := capability.Repeats(s.model.A) // a joint batch overshoots at first, in the columns that are weaker than the mean
	settings.StopsEarly, settings.Abandon = true, func() bool {
		return s.work <= s.cheapWork && copies == 1 && !s.subsampled() || s.rotatable() || s.suitsVAMP()
	}
	return s.first(runDampedAMP(s.ctx, s.model, settings).explain(settings.Damping, "the plain iteration suits this problem", "it went in circles, so it was damped"))
}

// first notes how CB-AMP did on A as it is.
func (s *search) first(a attempt) attempt {
	s.trouble = a.trouble()
	s.why = "plain CB-AMP " + s.trouble
	return a
}

func (s *search) rotated(damping float64) func() attempt {
	return func() attempt {
		a := s.restart(*s.rotation, damping, fmt.Sprintf("plain CB-AMP %s, and A is far from random (its largest singular value is %.2g times a random matrix's), so it was rotated",
			s.trouble, math.Sqrt(s.model.Matrix.Excess())))
		s.why = fmt.Sprintf("plain CB-AMP %s, on the rotated problem it %s", s.trouble, a.trouble())
		return a
	}
}

func (s *search) damped(damping float64) func() attempt {
	return func() attempt { return s.restart(s.model, damping, s.why+", so it was damped") }
}

// restart runs CB-AMP afresh, with at least the given damping.
func (s *search) restart(m model.Model, damping float64, reason string) attempt {
	settings := s.settings
	settings.Damping = max(damping, settings.Damping)
	return runDampedAMP(s.ctx, m, settings).explain(settings.Damping, reason, reason+"; it then went in circles, and got more damping")
}

func (s *search) fullEP() attempt {
	settings, starts, reason := s.settings, s.starts, s.why+", so all of A was taken as one factor"
	if s.work > s.cheapWork {
		settings.Iterations, starts = min(cmp.Or(settings.Iterations, DefaultIterations), int(slowIterations*s.maxWork/s.work)), min(starts, slowStarts)
	}
	return restartFullEP(s.ctx, s.model, settings, starts).explain(1, reason, reason)
}

// explain is given the damping with which the attempt began.
func (a attempt) explain(damping float64, reason, ifDamped string) attempt {
	if a.result != nil {
		if a.result.UpToPhase {
			damping = cmp.Or(damping, score.BlindDamping)
		}
		if a.result.Reason = reason; a.result.Damping > damping {
			a.result.Reason = ifDamped
		}
	}
	return a
}

// on makes the same choice of method for another model.
func (s *search) on(m model.Model, settings loop.Settings, starts int) *search {
	other := newSearch(s.ctx, m, settings, s.budget)
	other.starts = starts
	other.Try(other.firstMethods()...)
	other.Try(other.fallbacks()...)
	return other
}

// outcome is the best attempt. Where its model looks wrong, a solve under another says more.
func (s *search) outcome(p model.Problem) attempt {
	best, learned, quiet := s.Best(), s.model, s.settings
	if quiet.Observer = nil; !best.finished() {
		return best
	}
	// Under too little noise, x takes up whatever else is in y, and hides it from the residual.
	if !s.model.LearnsNoise && (best.LargeResidual() || best.Unconfirmed) && best.symptoms == nil && learned.Y.MeanNoise == 0 && learned.Guess(true) == nil {
		best.symptoms = runDampedAMP(s.ctx, learned, loop.Settings{Threads: s.settings.Threads, Iterations: 100}).symptoms
	}
	// Under too much noise the estimate leaves part of x in the residual, which then overstates the noise.
	if best.NoiseTooHigh() && learned.Guess(true) == nil {
		if again := s.on(learned, quiet, s.starts).Best(); again.finished() {
			best.LikelyNoise = min(best.LikelyNoise, again.result.Noise)
		}
	}
	// Columns with means of their own take up an offset, and hide that too.
	if p.Intercept = true; s.mayHideOffset(best) {
		if m, err := model.New(p, s.model.Matrix); err == nil {
			if again := s.on(m, quiet, 1).Best(); again.finished() && !again.Saturated() && again.predictionError() < interceptGain*best.predictionError() {
				best.symptoms = append(best.symptoms, offsetWarning("The measurements are predicted far better with an intercept", again.result.Intercept))
			}
		}
	}
	return best
}

func (s *search) mayHideOffset(a attempt) bool {
	y := &s.model.Y
	if !y.Plain() || a.Rows < fewestForIntercept || !(a.Unexplained > exactUnexplained) || slices.ContainsFunc(a.symptoms, func(w Warning) bool { return w.Code == WarnOffset }) {
		return false
	}
	power := num.Power(y.Values) * float64(len(y.Values))
	inMean := num.Abs2(cmplxs.Sum(y.Values)) / a.Rows
	variance := (power - inMean) / a.Rows
	return inMean > meanEvidence*meanEvidence*variance && a.predictionError() > leastUnexplained*variance && s.model.Matrix.Fourier() == nil
}

// predictionError is the mean square by which the other rows miss each one.
func (a attempt) predictionError() float64 {
	return (a.Progress.LeftOut + a.Model.Y.RestPower) / a.Rows
}
