// Package likelihoodcheck tests whether a likelihood is what it claims to be: that its
// score and weight are the derivatives of one log z, and that its sampler and its other
// capabilities describe the same measurement.
//
// It needs no expected values. The checks are seeded, and follow the likelihood's own scale.
package likelihoodcheck

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation/internal/conformance"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

// Check is the outcome of one test.
type Check = priorcheck.Check

// ErrFailed is wrapped by the error of a [Run] in which a check failed.
var ErrFailed = errors.New("the likelihood fails its checks")

// Run checks a likelihood. The error is nil if all is well, and otherwise wraps
// [ErrFailed] and describes each failure. If the likelihood itself returns an error or
// panics, Run returns that with the checks made so far.
//
// A likelihood with parameters left to be learned is checked at its own Guess.
func Run(l likelihood.Likelihood) ([]Check, error) {
	if l == nil {
		return nil, errors.New("there is no likelihood to check")
	}
	return conformance.Run("likelihood", ErrFailed, func(record *conformance.Record) error {
		k, err := newKit(l)
		if err != nil {
			return err
		}
		return conformance.Apply(record, k, append(slices.Clip(tests), realFormTest))
	})
}

type finding = conformance.Finding

const differenceLimit = conformance.DifferenceLimit

var test = conformance.NewTest[*kit]

var tests = []conformance.Test[*kit]{
	test("finite", "g and w are finite at extreme Z and c", 0, "", (*kit).finite),
	test("inputs-unchanged", "no method changes y, z or c", 0, "", (*kit).unchanged),
	test("split", "a row's result does not depend on the other rows, nor on the method that gives it", 1e-10, "", (*kit).split),
	test("weight", "w = −∂g/∂Z", differenceLimit, "", (*kit).weight),
	test("variance", "c − c²w, the posterior variance, is not negative", 1e-6, "", (*kit).variance),
	test("real-line", "g is real and ignores Im Z", 1e-10, "real likelihood (RealValued)", (*kit).realLine),
	test("log-z-gradient", "g = ∂(log z)/∂Z*", differenceLimit, "Normalizer", (*kit).gradient),
	test("log-z-level", "∂(log z)/∂c = |g|² − w", differenceLimit, "Normalizer", (*kit).level),
	test("sampler", "given a drawn y, u has the mean Z + cg and variance c − c²w, in standard errors", conformance.StandardErrors, "Sampler", (*kit).sampler),
	test("learner", "Guess and Learn return valid likelihoods, and Learn does not lower the mean log z", 1e-6, "Learner with a parameter left out", (*kit).learner),
}

var realFormTest = test("real-form", "the real form is real, and passes these checks too", 0, "complex likelihood with a real form (RealFormer)", (*kit).realForm)

func (k *kit) realForm() (found finding, err error) {
	former, ok := k.given.(likelihood.RealFormer)
	if !ok || k.isReal {
		return found, errors.ErrUnsupported
	}
	form := former.RealForm()
	if !capability.IsReal(form) {
		return conformance.Found(1, "it does not say that it is real; give it the method IsReal"), nil
	}
	inner, err := newKit(form)
	if err != nil {
		return found, err
	}
	record := conformance.Record{Noun: "real form"}
	err = conformance.Apply(&record, inner, tests)
	for _, c := range slices.Backward(record.Checks) {
		if !c.Passed {
			found = conformance.Found(found.Value+1, fmt.Sprintf("it fails %s: %s", c.Name, c.Detail))
		}
	}
	return found, err
}
