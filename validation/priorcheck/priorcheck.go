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
	"math"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
)

// Check is the outcome of one test.
type Check struct {
	Name   string
	Passed bool    // it found no fault
	Value  float64 // the worst discrepancy, which may be NaN or infinite
	Limit  float64 // the most that passes

	// Detail says what was tested. After a failure in [Run] it also says at what
	// R and Σ, and what the likely slip is.
	Detail string

	// Skipped is set, along with Passed, if the prior lacks what the test needs.
	// Detail then names the capability.
	Skipped bool

	// Inconclusive is set, along with Passed, if the problems were too small or too
	// few to decide. Value may then exceed Limit, and Detail says what to raise.
	// [Run] never sets it.
	Inconclusive bool
}

// ErrFailed is wrapped by the error of a [Run] in which a check failed.
var ErrFailed = errors.New("the prior fails its checks")

// Run checks a prior. The error is nil if all is well, and otherwise wraps
// [ErrFailed] and describes each failure. If the prior itself returns an error or
// panics, Run returns that with the checks made so far.
//
// A prior with parameters left to be learned is checked at its own Guess.
func Run(prior denoisers.Prior) (checks []Check, err error) {
	if prior == nil {
		return nil, errors.New("there is no prior to check")
	}
	k := &kit{given: prior, subject: subject{prior: prior}}
	defer func() {
		if cause := recover(); cause != nil {
			checks, err = k.checks, fmt.Errorf("the prior panicked: %v", cause)
		}
	}()
	if err := k.run(); err != nil {
		return k.checks, err
	}
	var failures []string
	for _, c := range k.checks {
		if !c.Passed {
			failures = append(failures, c.Name+": "+c.Detail)
		}
	}
	if len(failures) > 0 {
		return k.checks, fmt.Errorf("%w:\n%s", ErrFailed, strings.Join(failures, "\n"))
	}
	return k.checks, nil
}

// kit is the state of one run.
type kit struct {
	subject
	given  denoisers.Prior // before any Guess
	probe  batch           // ordinary points, denoised
	draws  []complex128    // nil without a Sampler
	checks []Check
}

// test measures one discrepancy.
type test struct {
	name, claim string
	limit       float64
	needs       string // the capability without which it is skipped
	measure     func(*kit) (finding, error)
}

const (
	// The limit of a finite difference leaves room for a denoiser good to six digits.
	differenceLimit = 1e-3

	// A sum of errors lies this many standard errors from zero less than once in 1e8 runs.
	standardErrors = 6
)

var tests = []test{
	{"finite", "f_a and f_c are finite, and f_c ≥ 0, at extreme R and Σ", 0, "", (*kit).finite},
	{"inputs-unchanged", "no method changes r or sigma", 0, "", (*kit).unchanged},
	{"split", "an entry's result does not depend on the rest of the vector", 1e-10, "", (*kit).split},
	{"derivative", "f_c = Σ ∂f_a/∂R", differenceLimit, "", (*kit).derivative},
	{"no-information", "f_a and f_c tend to Moments as Σ → ∞", 1e-4, "", (*kit).noInformation},
	{"real-line", "f_a is real and ignores Im R", 1e-9, "real prior (RealValued)", (*kit).realLine},
	{"log-z-gradient", "f_a = R + Σ ∂(log z)/∂R*", differenceLimit, "Normalizer", (*kit).gradient},
	{"log-z-level", "Σ² ∂(log z)/∂Σ = f_c + |f_a − R|², and log z → 0 as Σ → ∞", differenceLimit, "Normalizer", (*kit).level},
	{"sampler", "E|f_a − x|² = E f_c and f_a is unbiased, in standard errors", standardErrors, "Sampler", (*kit).sampler},
	{"components", "the components give the same f_a, f_c and Moments", 1e-5, "Composite", (*kit).components},
	{"marginals", "the marginals are true real priors with the moments of Re x and Im x", differenceLimit, "Splitter", (*kit).marginals},
	{"marginal-samples", "the marginals fit the draws of Re x and Im x, in standard errors", standardErrors, "Splitter with a Sampler", (*kit).marginalSamples},
	{"learner", "Learn denoises as Denoise does, returns a valid prior and does not lower the likelihood", 1e-6, "Learner", (*kit).learner},
	{"real-declared", "a prior on the real line says so", 0, "", (*kit).realDeclared},
}

func (k *kit) run() error {
	if err := k.complete(); err != nil {
		return err
	}
	k.subject = newSubject(k.prior)
	var moments finding
	if !k.usable() {
		moments = finding{1, fmt.Sprintf("Moments returns %g and %g. A prior that is one point, or has no finite variance, cannot be used", k.mean, k.variance)}
	}
	if k.record(test{name: "moments", claim: "the mean is finite, and the variance finite and positive"}, moments); !k.usable() {
		return nil // every other test takes its scale from them
	}
	k.probe = k.ordinary()
	if err := k.denoise(&k.probe); err != nil {
		return err
	}
	for _, t := range tests {
		found, err := t.measure(k)
		switch {
		case t.needs != "" && errors.Is(err, errors.ErrUnsupported):
			k.checks = append(k.checks, Check{Name: t.name, Passed: true, Skipped: true, Limit: t.limit, Detail: "the prior is not a " + t.needs})
		case err != nil:
			return fmt.Errorf("during the check %q: %w", t.name, err)
		default:
			k.record(t, found)
		}
	}
	return nil
}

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

func (k *kit) record(t test, found finding) {
	c := Check{Name: t.name, Passed: found.value <= t.limit, Value: found.value, Limit: t.limit, Detail: t.claim}
	if !c.Passed {
		c.Detail = "it should hold that " + t.claim + ", but " + found.detail
	}
	k.checks = append(k.checks, c)
}

// finding is the worst discrepancy so far.
type finding struct {
	value  float64
	detail string
}

// note keeps a discrepancy if it is the worst. Nothing is worse than NaN.
func (f *finding) note(value float64, format string, args ...any) {
	if !(value <= f.value) && !math.IsNaN(f.value) {
		*f = finding{value, fmt.Sprintf(format, args...)}
	}
}
