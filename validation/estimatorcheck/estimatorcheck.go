// Package estimatorcheck tests whether an estimator keeps its contract: that it finds known
// answers with honest error bars, refuses what is impossible, and can do all that its
// [framework.Abilities] claim.
//
// The checks are seeded, and solve about twenty random problems of 96 unknowns.
package estimatorcheck

import (
	"context"
	"errors"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

// Check is the outcome of one test, with the fields that package priorcheck describes.
type Check = conformance.Check

// ErrFailed is wrapped by the error of a [Run] in which a check failed.
var ErrFailed = errors.New("the estimator fails its checks")

// Run checks an estimator. The error is nil if all is well, and otherwise wraps [ErrFailed]
// and describes each failure. If the estimator panics, or ctx ends, Run returns that with
// the checks made so far.
//
// An estimator that is no [framework.Declarer] may refuse a problem that needs an ability.
func Run(ctx context.Context, e framework.Estimator) ([]Check, error) {
	if e == nil {
		return nil, errors.New("there is no estimator to check")
	}
	return conformance.Run("estimator", ErrFailed, func(r *conformance.Record) error {
		return conformance.Apply(r, kit{ctx, e, framework.AbilitiesOf(e)}, tests)
	})
}

type kit struct {
	ctx       context.Context
	estimator framework.Estimator
	can       framework.Abilities
}

type finding = conformance.Finding

// test lets a measure report the estimator's errors as findings.
func test(name, claim string, limit float64, needs string, measure func(kit) (finding, error)) conformance.Test[kit] {
	return conformance.NewTest(name, claim, limit, needs, func(k kit) (finding, error) {
		found, err := measure(k)
		if k.ctx.Err() != nil {
			return found, k.ctx.Err()
		} else if err != nil && (needs == "" || !errors.Is(err, errNotClaimed)) {
			return conformance.Found(limit+1, err.Error()), nil
		}
		return found, err
	})
}

// Limits in dB leave room for one draw of a small problem.
var tests = []conformance.Test[kit]{
	test("linear", "under a Gaussian prior, the mean's squared distance from the exact one is a small share of the variance", 0.02, "", kit.linear),
	test("sparse", "the error is near that of a genie that is told the support, in dB", 6, "", kit.sparse),
	test("error-bars", "the variances add up to the error, in dB", 4, "", kit.errorBars),
	test("real-model", "a real problem has a real answer, whose variances add up to its error, in dB", 4, "", kit.realModel),
	test("units", "other units only scale the answer, as a share of the variance", 0.02, "", kit.units),
	test("repeatable", "solves at the same time give one answer, and leave y unchanged", 0, "", kit.repeatable),
	test("batch", "a column of a batch gets its answer alone, as a share of the variance", 0.02, "", kit.batch),
	test("bad-input", "an impossible problem or option gives an error and no result", 0, "", kit.badInput),
	test("faulty-prior", "a prior's error ends the solve", 0, "", kit.faultyPrior),
	test("canceled", "a context that has ended gives its error", 0, "", kit.canceled),
	test("iteration-limit", "a run that is cut short says so, or is right", 0, "", kit.iterationLimit),
	test("wrong-model", "an answer that its data contradict comes with a warning", 0, "", kit.wrongModel),
	test("learns", "with the prior's parameters and the noise learned, the error is near the genie's, in dB", 4, "Declarer of Learns", kit.learns),
	test("likelihoods", "under outliers, the error is near that of a genie without them, in dB", 6, "Declarer of Likelihoods", kit.likelihoods),
	test("intercept", "with an intercept, the error is near the genie's, in dB", 4, "Declarer of Intercept", kit.intercept),
	test("coupled", "a coupled prior is called at most once an iteration, and the error is near the genie's, in dB", 4, "Declarer of Coupled", kit.coupled),
	test("copied-column", "the variances allow for a copied column, or a warning comes, in dB", 10, "", kit.copiedColumn),
}
