// Package sweep solves random problems over a grid of settings, and stores each
// trial as it ends. An instance depends only on the seed, its cell's true values
// and its index. So results do not depend on threads, shards or interruptions, and
// a sweep that grows keeps its finished trials.
package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/likelihood"
)

// Config describes a sweep. The fields up to Noise hold where the grid does not vary them.
type Config struct {
	N      int     `json:"n"`
	Alpha  float64 `json:"alpha"`  // M/N
	Matrix string  `json:"matrix"` // such as "correlated:r=0.8"; empty means "gaussian"
	Noise  float64 `json:"noise"`  // σ²

	// Profile couples the blocks of A. Signal gives x a shape or several columns, or has it be one
	// of some examples, at random. With a shape or examples, N may be left at 0.
	Profile *stateevo.Profile `json:"-"`
	Signal  *stateevo.Signal  `json:"-"`

	TrueNoise  *float64 `json:"true_noise,omitempty"`  // nil means Noise
	LearnNoise bool     `json:"learn_noise,omitempty"` // the methods are not told the noise

	// Priors are the SPECs that the methods assume; "learn" is no prior at all.
	// x is drawn from TruePrior or, if that is empty, from each of them in turn.
	Priors    []string `json:"priors"`
	TruePrior string   `json:"true_prior,omitempty"`

	// Likelihood is the SPEC that the methods assume; empty means "gaussian". It also
	// makes y, unless there is a TrueLikelihood. Both are from Likelihoods, or if that is nil are built in.
	Likelihood     string               `json:"likelihood,omitempty"`
	TrueLikelihood string               `json:"true_likelihood,omitempty"`
	Likelihoods    *likelihood.Registry `json:"-"`

	// Grid lists values, as in a SPEC, for alpha, n, matrix, noise, likelihood and the parameters of
	// both kinds of SPEC. From noise on, true_ or assumed_ before a key changes one side alone.
	// A parameter that both kinds have needs prior_ or likelihood_ before it. A parameter of the
	// matrix is a key too, with matrix_ before it if a SPEC has that name.
	Grid map[string][]string `json:"grid,omitempty"`

	// Methods are the names of built-in estimators, such as auto, amp and ep, or of those in Estimators.
	Methods    []string            `json:"methods"`
	Estimators *framework.Registry `json:"-"`

	Trials int    `json:"trials"` // for each cell
	Seed   uint64 `json:"seed"`

	// SuccessMSE is the error under which a trial has succeeded; 0 means a
	// thousandth of E|x|².
	SuccessMSE float64 `json:"success_mse"`

	// These are as in [framework.Options].
	Iterations int     `json:"iterations"`
	Tolerance  float64 `json:"tolerance"`
	RunAll     bool    `json:"run_all"`
	Damping    float64 `json:"damping"`

	// SkipPredictions leaves state evolution out, which takes up to seconds for each cell.
	SkipPredictions bool `json:"skip_predictions,omitempty"`

	// Fingerprints identifies, by a prior's name, or by "likelihood " or "method " and the name of one, code
	// that may change between runs, as the hash of a plugin does. Trials of different code are never mixed.
	Fingerprints map[string]string `json:"fingerprints,omitempty"`
}

const (
	// Each solve is a line on disk, and every run reads them all before it goes on.
	mostSolves = 100_000_000
	mostRows   = 1_000_000 // of results
)

func (c Config) options() framework.Options {
	return framework.Options{Iterations: c.Iterations, Tolerance: c.Tolerance, RunAll: c.RunAll, Damping: c.Damping, Threads: 1}
}

// normal returns c with its defaults, and one spelling of each method.
func (c Config) normal() (Config, error) {
	c.Iterations, c.Likelihoods = cmp.Or(c.Iterations, framework.DefaultIterations), cmp.Or(c.Likelihoods, likelihood.Builtin())
	switch {
	case len(c.Priors) == 0:
		return c, fmt.Errorf("there is no prior; give one, as in prior = %q", "bernoulli-gaussian:rho=0.1,var=1")
	case len(c.Methods) == 0:
		return c, fmt.Errorf("there is no method; give some, as in methods = [%q]", method.AMP)
	case c.Trials < 1:
		return c, fmt.Errorf("trials must be at least 1, not %d", c.Trials)
	case c.Iterations > 1e6:
		return c, fmt.Errorf("iterations must be at most a million, not %d", c.Iterations)
	case !(c.SuccessMSE >= 0) || math.IsInf(c.SuccessMSE, 0):
		return c, fmt.Errorf("success_mse must be positive and finite, not %g", c.SuccessMSE)
	}
	var names []string
	c.Estimators = method.Registry(c.Estimators)
	for _, given := range c.Methods {
		name, err := suggest.Choose("method", given, c.Estimators.Names()...)
		if err != nil {
			return c, err
		}
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	c.Methods = names
	return c, c.options().Validate()
}

// fold ignores letter case, and the choice of - or _.
func fold(name string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "-", "_")
}

// number is the one spelling of x.
func number(x float64) string { return fmt.Sprint(x + 0) }
