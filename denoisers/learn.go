package denoisers

import (
	"fmt"
	"strings"

	"github.com/cbamp/cbamp/internal/density"
)

// learn is the value, in a SPEC, of a parameter that is to be learned.
const learn = "learn"

// Learned variances stay where float64 can still multiply and add them.
const (
	tinyVariance = 1e-280
	hugeVariance = density.MostVariance
)

// leftOut is the error of a prior that lacks the parameters which it names.
type leftOut []string

func (l leftOut) Unwrap() error { return ErrIncomplete }

func (l leftOut) Error() string {
	verb, them := "is", "it"
	if len(l) > 1 {
		verb, them = "are", "them"
	}
	return fmt.Sprintf("%s %s left to be learned, which only a solve that learns can do; to fix %s, add %s=…",
		strings.Join(l, " and "), verb, them, strings.Join(l, "=…,"))
}

// lacking adds a parameter to those that err says are left out. Any other fault comes first.
func lacking(name string, err error) error {
	if others, only := err.(leftOut); only || err == nil { //nolint:errorlint // a wrapped error says more than a list can
		return append(leftOut{name}, others...)
	}
	return err
}

// learnable is a prior of this package that can learn beside a spike. Its methods
// assume that nothing is wrong with it but what is left out.
type learnable interface {
	spikeable

	// guess fills in what is left out, so that E|x|² is near power.
	guess(power float64) Prior

	// improve does current.denoiseBeside and one step of expectation maximisation.
	// It returns nil if current is not of the receiver's kind.
	improve(current Prior, s spike, v vectors) (next Prior, active float64)
}

// guessAlone is the Guess of a prior that has no spike beside it.
func guessAlone(prior learnable, power float64) (Prior, error) {
	return unwrap(Sparse{1, prior}.Guess(power, 1))
}

// learnAlone is the Learn of a prior that has no spike beside it.
func learnAlone(prior learnable, current Prior, v vectors) (Prior, error) {
	return unwrap(Sparse{1, prior}.Learn(Sparse{1, current}, v.mean, v.variance, v.r, v.sigma))
}

func unwrap(prior Prior, err error) (Prior, error) {
	if err != nil {
		return nil, err
	}
	return prior.(Sparse).Slab, nil
}

func errNotCurrent(current Prior) error {
	return fmt.Errorf("learning must go on from what Guess or Learn returned, not from %v", current)
}

// usable brings a variance into range, and replaces one that is NaN or not positive.
func usable(variance, otherwise float64) float64 {
	if !(variance > 0) {
		return otherwise
	}
	return min(max(variance, tinyVariance), hugeVariance)
}

// share returns count/total, but keeps it from 0, where EM would leave it for
// ever: it falls no lower than a thousandth of one entry in n.
func share(count, total, current float64, n int) float64 {
	if !(total > 0) {
		return current
	}
	return max(count/total, min(current, 1e-3/float64(n)))
}

// formatLearnable writes a parameter whose zero value means that it is left out.
func formatLearnable(value float64) string {
	if value == 0 {
		return learn
	}
	return fmt.Sprintf("%g", value)
}
