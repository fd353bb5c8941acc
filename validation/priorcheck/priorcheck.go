// Package priorcheck tests whether a prior is what it claims to be: that its
// denoiser is the posterior mean and variance of some distribution, and that its
// other capabilities describe the same one.
//
// It needs no expected values, as every true denoiser obeys the same identities.
// The checks are seeded, follow the prior's own scale, and make a few dozen calls.
package priorcheck

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

// Check is the outcome of one test. Its fields are:
//
//	Name
//	Passed        it found no fault
//	Value         the worst discrepancy, which may be NaN or infinite
//	Limit         the most that passes
//	Detail        what was tested; after a failure in Run, also where, and the likely slip
//	Skipped       set, along with Passed, if what the test needs is lacking; Detail names it
//	Inconclusive  set, along with Passed, if the problems were too small or too few to decide.
//	              Value may then exceed Limit, and Detail says what to raise. Run never sets it
type Check = conformance.Check

// ErrFailed is wrapped by the error of a [Run] in which a check failed.
var ErrFailed = errors.New("the prior fails its checks")

// Run checks a prior. The error is nil if all is well, and otherwise wraps
// [ErrFailed] and describes each failure. If the prior itself returns an error or
// panics, Run returns that with the checks made so far.
//
// A prior with parameters left to be learned is checked at its own Guess. One that draws whole signals is checked by [RunOnSignals].
func Run(prior denoisers.Prior) (checks []Check, err error) {
	if prior == nil {
		return nil, errors.New("there is no prior to check")
	}
	if capability.Whole(prior) {
		n, err := capability.SignalLength(prior)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrSignals, err)
		}
		return RunOnSignals(prior, denoisers.Layout{Shape: []int{n}, Batch: 1}, nil)
	}
	return conformance.Run("prior", ErrFailed, (&kit{given: prior, subject: subject{prior: prior}}).run)
}

// kit is the state of one run.
type kit struct {
	subject
	given denoisers.Prior // before any Guess
	probe batch           // ordinary points, denoised
	draws []complex128    // nil without a Sampler
}

type finding = conformance.Finding

const differenceLimit, standardErrors = conformance.DifferenceLimit, conformance.StandardErrors

var test = conformance.NewTest[*kit]

var tests = []conformance.Test[*kit]{
	test("finite", "f_a and f_c are finite, and f_c ≥ 0, at extreme R and Σ", 0, "", (*kit).finite),
	test("inputs-unchanged", "no method changes r or sigma", 0, "", (*kit).unchanged),
	test("split", "an entry's result does not depend on the rest of the vector", 1e-10, "", (*kit).split),
	test("derivative", "f_c = Σ ∂f_a/∂R", differenceLimit, "", (*kit).derivative),
	test("no-information", "f_a and f_c tend to Moments as Σ → ∞", 1e-4, "", (*kit).noInformation),
	test("real-line", "f_a is real and ignores Im R", 1e-9, "real prior (RealValued)", (*kit).realLine),
	test("log-z-gradient", "f_a = R + Σ ∂(log z)/∂R*", differenceLimit, "Normalizer", (*kit).gradient),
	test("log-z-level", "Σ² ∂(log z)/∂Σ = f_c + |f_a − R|², and log z → 0 as Σ → ∞", differenceLimit, "Normalizer", (*kit).level),
	test("sampler", "E|f_a − x|² = E f_c and f_a is unbiased, in standard errors", standardErrors, "Sampler", (*kit).sampler),
	test("components", "the components give the same f_a, f_c and Moments", 1e-5, "Composite", (*kit).components),
	test("marginals", "the marginals are true real priors with the moments of Re x and Im x", differenceLimit, "Splitter", (*kit).marginals),
	test("marginal-samples", "the marginals fit the draws of Re x and Im x, in standard errors", standardErrors, "Splitter with a Sampler", (*kit).marginalSamples),
	test("learner", "Learn denoises as Denoise does, returns a valid prior and does not lower the likelihood", 1e-6, "Learner", (*kit).learner),
	test("real-declared", "a prior on the real line says so", 0, "", (*kit).realDeclared),
}

func (k *kit) run(record *conformance.Record) error {
	if err := k.complete(); err != nil {
		return err
	}
	k.subject = newSubject(k.prior)
	var moments finding
	if !k.usable() {
		moments = conformance.Found(1, fmt.Sprintf("Moments returns %g and %g. A prior that is one point, or has no finite variance, cannot be used", k.mean, k.variance))
	}
	if record.Add("moments", "the mean is finite, and the variance finite and positive", 0, moments); !k.usable() {
		return nil // every other test takes its scale from them
	}
	k.probe = k.ordinary()
	if err := k.denoise(&k.probe); err != nil {
		return err
	}
	if !capability.IsHeuristic(k.prior) {
		return conformance.Apply(record, k, tests)
	}
	record.Checks = append(record.Checks, Check{Name: "posterior-mean", Passed: true, Skipped: true,
		Detail: "this denoiser is no posterior mean, and its f_c is a slope, not an error bar, so what ties a denoiser to a distribution does not apply: " + strings.Join(ofPosterior, ", ")})
	return conformance.Apply(record, k, slices.DeleteFunc(slices.Clone(tests), func(t conformance.Test[*kit]) bool { return slices.Contains(ofPosterior, t.Name) }))
}

// ofPosterior names the tests that hold only for the mean and variance of a posterior.
var ofPosterior = []string{"no-information", "log-z-gradient", "log-z-level", "sampler", "components", "marginals", "marginal-samples"}

// complete replaces a prior that has yet to learn by its guess.
func (k *kit) complete() error {
	err := validate(k.prior)
	if learner, ok := k.prior.(denoisers.Learner); ok && errors.Is(err, denoisers.ErrIncomplete) {
		if k.prior, err = learner.Guess(1, 0.5); err != nil {
			return fmt.Errorf("its Guess failed: %w", err)
		}
		if err = validate(k.prior); err != nil {
			return fmt.Errorf("its Guess is not valid: %w", err)
		}
	}
	return err
}

func validate(prior denoisers.Prior) error {
	if prior == nil {
		return errors.New("it is nil")
	}
	if v, ok := prior.(denoisers.Validator); ok {
		return v.Validate()
	}
	return nil
}
