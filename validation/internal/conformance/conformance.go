// Package conformance is what the checks of priors and of likelihoods share.
package conformance

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	// DifferenceLimit leaves room, in a finite difference, for a function good to six digits.
	DifferenceLimit = 1e-3

	// StandardErrors is a distance from zero that a sum of errors reaches less than once in 1e8 runs.
	StandardErrors = 6
)

// Steps are those of finite differences, relative to the noise's deviation. No one step suits
// both a sharp decision and a rounded result, so each point is judged by its best.
var Steps = [...]float64{2e-2, 1e-3, 5e-5, 2e-6}

// Check is the outcome of one test. Package priorcheck describes its fields.
type Check struct {
	Name                  string
	Passed                bool
	Value, Limit          float64
	Detail                string
	Skipped, Inconclusive bool
}

// Test measures one discrepancy of a subject K.
type Test[K any] struct {
	Name, Claim string
	Limit       float64
	Needs       string // the capability without which it is skipped
	Measure     func(K) (Finding, error)
}

// NewTest lets a table list the fields in order.
func NewTest[K any](name, claim string, limit float64, needs string, measure func(K) (Finding, error)) Test[K] {
	return Test[K]{name, claim, limit, needs, measure}
}

// Record is the checks that have been made of a prior or a likelihood.
type Record struct {
	Noun   string
	Checks []Check
}

// Add judges a finding.
func (r *Record) Add(name, claim string, limit float64, found Finding) {
	c := Check{Name: name, Passed: found.Value <= limit, Value: found.Value, Limit: limit, Detail: claim}
	if !c.Passed {
		c.Detail = "it should hold that " + claim + ", but " + found.Detail
	}
	r.Checks = append(r.Checks, c)
}

// Apply runs the tests, until one of them has an error.
func Apply[K any](r *Record, subject K, tests []Test[K]) error {
	for _, t := range tests {
		found, err := t.Measure(subject)
		switch {
		case t.Needs != "" && errors.Is(err, errors.ErrUnsupported):
			r.Checks = append(r.Checks, Check{Name: t.Name, Passed: true, Skipped: true, Limit: t.Limit, Detail: "the " + r.Noun + " is not a " + t.Needs})
		case err != nil:
			return fmt.Errorf("during the check %q: %w", t.Name, err)
		default:
			r.Add(t.Name, t.Claim, t.Limit, found)
		}
	}
	return nil
}

// Run returns the checks that run makes. The error is run's own or its panic, or else
// wraps failed and describes each failure.
func Run(noun string, failed error, run func(*Record) error) (checks []Check, err error) {
	r := &Record{Noun: noun}
	defer func() {
		if cause := recover(); cause != nil {
			checks, err = r.Checks, fmt.Errorf("the %s panicked: %v", noun, cause)
		}
	}()
	if err := run(r); err != nil {
		return r.Checks, err
	}
	var failures []string
	for _, c := range r.Checks {
		if !c.Passed {
			failures = append(failures, c.Name+": "+c.Detail)
		}
	}
	if len(failures) > 0 {
		return r.Checks, fmt.Errorf("%w:\n%s", failed, strings.Join(failures, "\n"))
	}
	return r.Checks, nil
}

// Finding is the worst discrepancy so far.
type Finding struct {
	Value  float64
	Detail string
}

// Found returns a finding that nothing need be compared with.
func Found(value float64, detail string) Finding { return Finding{value, detail} }

// Note keeps a discrepancy if it is the worst. Nothing is worse than NaN.
func (f *Finding) Note(value float64, format string, args ...any) {
	if !(value <= f.Value) && !math.IsNaN(f.Value) {
		*f = Finding{value, fmt.Sprintf(format, args...)}
	}
}

// Tally is a sum that should be zero, and its variance.
type Tally struct{ sum, variance float64 }

// Add takes in one term.
func (t *Tally) Add(value, variance float64) { t.sum, t.variance = t.sum+value, t.variance+variance }

// Score is the sum in standard errors. As in Bernstein's inequality, slack allows
// for terms too rare to have shown in the variance.
func (t Tally) Score(slack float64) float64 { return math.Abs(t.sum) / (math.Sqrt(t.variance) + slack) }

// NewRand returns the same generator for the same stream.
func NewRand(stream uint64) *rand.Rand { return rand.New(rand.NewPCG(1, stream)) }

// Noise draws from CN(0, variance).
func Noise(rng *rand.Rand, variance float64) complex128 {
	return num.Scale(math.Sqrt(variance/2), complex(rng.NormFloat64(), rng.NormFloat64()))
}
