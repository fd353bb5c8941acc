// Package stateevo predicts the error of AMP on large matrices with independent,
// zero-mean entries, without solving a problem, and gives the least error that any
// estimator can reach there.
//
// With γ the variance of an entry of A, x drawn from the true prior, u ~ CN(0,1),
// E the mean squared error and V the variance that AMP reports, an iteration is
//
//	R = x + u·√((σ²_true + γN·E)/(γM))     Σ = (σ²_assumed + γN·V)/(γM)
//	E ← E|f_a(R,Σ) − x|²                   V ← E f_c(R,Σ)
//
// The means are integrals if the true prior is a [denoisers.Composite]. Otherwise
// it must be a [denoisers.Sampler], and they are seeded estimates.
//
// Under a likelihood, with score g and weight w at c = σ²_assumed + γN·V, and u = Ax + w,
//
//	R = x·E[∂g/∂u]/E w + CN(0, E|g|²/(γM·(E w)²))     Σ = 1/(γM·E w)
//
// These means are over the jointly normal u and Z = Ax̂, and over y, which needs a
// [likelihood.Sampler]. If the assumptions are true, all three equal E|g|².
//
// A [Spectrum] or a [Profile] describes another kind of matrix, and a [Signal] a prior that couples the entries of x.
package stateevo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/steps"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/likelihood"
)

// Model describes a family of problems and what the estimator assumes of them.
// If both priors are real, then so are A and the noise.
type Model struct {
	Prior denoisers.Prior // as assumed
	Noise float64         // σ², as assumed
	Alpha float64         // M/N

	Likelihood     likelihood.Likelihood // as assumed; nil means Gaussian noise alone
	TrueLikelihood likelihood.Likelihood // nil if the assumed one is true

	Truth   *Truth  // nil if the assumed prior and noise are true
	GammaN  float64 // γN, the mean squared norm of a row of A; 0 means 1
	RealAMP bool    // predict real AMP instead of CB-AMP
	Seed    uint64  // for a prior that has to be sampled, and a random likelihood

	// At most one of these is set. A spectrum takes the place of Alpha. GammaN multiplies the power of either.
	Spectrum *Spectrum
	Profile  *Profile

	Signal *Signal // may be nil for a prior that draws whole signals, and is not needed for one of like, independent entries

	Rough bool // trades accuracy, down to about 1% unless it draws signals, for speed, as for the many points of a figure
}

// Truth is what the data really come from.
type Truth struct {
	Prior denoisers.Prior
	Noise float64
}

// State is the prediction after an iteration. E and V agree if the
// assumptions are true.
type State struct {
	MSE      float64 // E
	Variance float64 // V
	Sigma    float64 // Σ, the noise that the denoiser assumed
}

// noiseFloor is the least noise, relative to the signal's power, as in the estimators.
const noiseFloor = 1e-26

func (m Model) truth() Truth {
	if m.Truth == nil {
		return Truth{m.Prior, m.Noise}
	}
	return *m.Truth
}

// IsReal reports whether x, A and the noise are real.
func (m Model) IsReal() bool {
	if examples := m.examples(); examples != nil {
		return capability.IsReal(m.Prior) && !slices.ContainsFunc(examples, func(x []complex128) bool { return !num.AllReal(x) })
	}
	return capability.IsReal(m.Prior) && capability.IsReal(m.truth().Prior)
}

func (m Model) gain() float64 { return cmp.Or(m.GammaN, 1) }

// matched reports whether all the assumptions are true.
func (m Model) matched() bool {
	return m.Truth == nil && m.TrueLikelihood == nil && m.examples() == nil
}

func (m Model) validate() error {
	for _, q := range []struct {
		name  string
		value float64
	}{{"the noise", m.Noise}, {"the true noise", m.truth().Noise}, {"γN", m.GammaN}} {
		if !(q.value >= 0) || math.IsInf(q.value, 0) {
			return fmt.Errorf("%s is a variance, so it must be finite and not negative, not %g", q.name, q.value)
		}
	}
	if m.Spectrum == nil && !(m.Alpha > 0) || math.IsInf(m.Alpha, 0) {
		return fmt.Errorf("alpha is the number of measurements for each unknown, so it must be positive and finite, not %g", m.Alpha)
	}
	return m.validateMatrix()
}

func (m Model) validateMatrix() error {
	switch {
	case m.Spectrum != nil && (m.Profile != nil || m.RealAMP):
		return errors.New("singular values give the state evolution of VAMP, which takes no profile and is not real AMP")
	case m.Spectrum != nil:
		return m.Spectrum.validate()
	case m.Profile != nil && m.whole():
		return errors.New("a profile needs a prior whose entries are independent and alike, and takes no example signals")
	case m.Profile != nil:
		return m.Profile.Validate()
	}
	return nil
}

// Predict returns the state after each of the given number of iterations.
func Predict(ctx context.Context, model Model, iterations int) ([]State, error) {
	states, err := evolve(ctx, model, iterations, 1e-12, 1e-12)
	for err == nil && len(states) < iterations {
		states = append(states, states[len(states)-1])
	}
	return states, err
}

// Converge is [Predict], but stops early when the state changes by less than 1e-6 of itself, or
// 1e-4 if the true prior has to be sampled. If it returns fewer states than the most that
// it may, the last is where AMP ends.
func Converge(ctx context.Context, model Model, most int) ([]State, error) {
	return evolve(ctx, model, most, 1e-6, 1e-4)
}

func evolve(ctx context.Context, model Model, iterations int, tolerance, ifDrawn float64) ([]State, error) {
	if iterations < 1 || iterations > 1e6 {
		return nil, fmt.Errorf("iterations must be from 1 to a million, not %d", iterations)
	}
	if err := model.validate(); err != nil {
		return nil, err
	}
	d, err := newDenoising(ctx, &model)
	if err != nil {
		return nil, err
	}
	defer d.close()
	if d.scalar == nil {
		tolerance = max(ifDrawn, signalTolerance)
	} else if d.scalar[0].source.drawn {
		tolerance = ifDrawn
	}
	if model.Rough {
		tolerance = max(tolerance, 1e-5)
	}
	next, err := model.iteration(d, tolerance)
	if err != nil {
		return nil, err
	}
	var states []State
	for settled := false; !settled && len(states) < iterations; {
		steps.Report(ctx, len(states), iterations)
		var now State
		if now, settled, err = next(ctx); err != nil {
			return nil, fmt.Errorf("in iteration %d: %w", len(states)+1, err)
		}
		states = append(states, now)
	}
	return states, nil
}

// denoising is the prior's side of the recursion. It must be closed.
type denoising struct {
	moments func(context.Context, cavity, effort) (moments, error)
	start   moments
	power   float64 // E|x|²
	scalar  channel // nil for whole signals
	close   func()
}

// newDenoising also tunes the model's prior, if that is no distribution.
func newDenoising(ctx context.Context, m *Model) (d denoising, err error) {
	if m.whole() {
		s, err := newSignals(*m)
		if err != nil {
			return d, err
		}
		return denoising{s.moments, s.start, s.power, nil, s.close}, nil
	}
	if *m, err = m.withSignal(); err != nil {
		return d, err
	}
	c, err := newChannel(ctx, *m)
	if err != nil {
		return d, err
	}
	trueMean, trueVariance := m.truth().Prior.Moments()
	mean, variance := m.Prior.Moments()
	d = denoising{c.moments, errorOf(mean, variance, trueMean, trueVariance), trueVariance + num.Abs2(trueMean), c, func() {}}
	if m.matched() && m.Rough {
		d.moments = newTable(*m, c, coarse, roughKnots).moments
	} else if m.matched() && m.Profile != nil {
		d.moments = newTable(*m, c, fine, fineKnots).moments
	}
	return d, nil
}

// iteration gives the next state each time that it is called.
type iteration func(context.Context) (now State, settled bool, err error)

func alike(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*b }

func (m Model) iteration(d denoising, tolerance float64) (iteration, error) {
	now, effort := d.start, fine
	if m.Rough {
		effort = coarse
	} else if m.Profile != nil {
		effort = medium // for wrong assumptions, which have no table
	}
	var cavityAt func(now moments) (cavity, error)
	rows, err := newRows(m, d.power)
	switch {
	case err != nil:
		return nil, err
	case rows != nil && (m.Profile != nil || m.Spectrum != nil):
		return nil, errors.New("state evolution from a profile or from singular values takes only Gaussian noise, and no other likelihood")
	case rows != nil:
		cavityAt = rows.cavity
		now, err = rows.start(now)
	case m.Profile != nil:
		return newCoupling(m, d.power).iteration(d, effort, tolerance), nil
	case m.Spectrum != nil:
		cavityAt = newSpectral(m, d.power).cavity
	default:
		cavityAt = func(now moments) (cavity, error) { return m.gaussianCavity(now.State, d.power), nil } //nolint:unparam // the others can fail
	}
	return func(ctx context.Context) (State, bool, error) {
		at, err := cavityAt(now)
		last := now
		if errors.Is(err, errStill) {
			return now.State, true, nil
		} else if err == nil {
			now, err = d.moments(ctx, at, effort)
		}
		return now.State, alike(now.MSE, last.MSE, tolerance) && alike(now.Variance, last.Variance, tolerance), err
	}, err
}

// gaussianCavity is what the rows say of an entry under Gaussian noise, for a signal of that power.
func (m Model) gaussianCavity(now State, power float64) cavity {
	effective := func(noise, err float64) float64 {
		return (max(noise/m.gain(), noiseFloor*power) + err) / m.Alpha
	}
	return cavity{1, effective(m.truth().Noise, now.MSE), effective(m.Noise, now.Variance)}
}

func validatePriors(m Model) error {
	if err := capability.Validate(m.Prior); err != nil {
		return err
	}
	if err := capability.Validate(m.truth().Prior); err != nil {
		return fmt.Errorf("the truth: %w", err)
	}
	return nil
}
