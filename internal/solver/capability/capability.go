// Package capability asks a prior for its optional abilities, and words the
// error when one is missing.
package capability

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// IsReal reports whether a prior or an operator says that it is real.
func IsReal(v any) bool {
	valued, ok := v.(denoisers.RealValued)
	return ok && valued.IsReal()
}

// Err returns the failure of an operator's product, if there has been one.
func Err(a linop.Operator) error {
	if fallible, ok := a.(linop.Fallible); ok {
		return fallible.Err()
	}
	return nil
}

// Divisible reports whether a prior may be given a vector in pieces.
func Divisible(prior denoisers.Prior) bool {
	d, ok := prior.(denoisers.Divisible)
	return ok && reflect.TypeOf(d.Divided()) == reflect.TypeOf(prior)
}

// Separable reports a prior that is [denoisers.Coupled].
func Separable(prior denoisers.Prior) error {
	if _, coupled := prior.(denoisers.Coupled); coupled {
		return fmt.Errorf("the prior %v couples the entries of x, but %w", prior, denoisers.ErrCoupled)
	}
	return nil
}

// Validate reports a prior that is missing, coupled or impossible, or leaves parameters out.
func Validate(prior denoisers.Prior) error {
	if prior == nil {
		return errors.New("there is no prior")
	}
	if err := Separable(prior); err != nil {
		return err
	}
	if v, ok := prior.(denoisers.Validator); ok {
		if err := v.Validate(); err != nil {
			return fmt.Errorf("prior: %w", err)
		}
	}
	if mean, variance := prior.Moments(); !num.Finite(mean) || !(variance > 0) || !num.Finite(complex(variance, 0)) {
		return fmt.Errorf("the prior needs a finite mean and a finite, positive variance, but has %g and %g", mean, variance)
	}
	return nil
}

// Sample fills x with finite draws from the prior.
func Sample(prior denoisers.Prior, x []complex128, rng *rand.Rand) error {
	sampler, ok := prior.(denoisers.Sampler)
	if !ok {
		return cmp.Or[error](Separable(prior), missing{"be sampled", "Sample"})
	}
	if err := sampler.Sample(x, rng); err != nil {
		return err
	}
	onLine := IsReal(prior)
	for _, z := range x {
		if !num.Finite(z) {
			return fmt.Errorf("the prior's Sample drew %g", z)
		} else if onLine && imag(z) != 0 {
			return fmt.Errorf("the prior says that it is real, but its Sample drew %g", z)
		}
	}
	return nil
}

// Marginals returns the priors of Re x and Im x.
func Marginals(prior denoisers.Prior) (re, im denoisers.Prior, err error) {
	err = missing{"give the distributions of its real and imaginary parts", "Marginals"}
	if splitter, ok := prior.(denoisers.Splitter); ok {
		re, im, err = splitter.Marginals()
	}
	if err == nil && (re == nil || im == nil) {
		err = errors.New("the prior's Marginals returned nil")
	}
	if err != nil {
		return nil, nil, fmt.Errorf("real AMP needs the prior's marginals: %w", err)
	}
	return re, im, nil
}

// Components returns the points and Gaussians of which the prior is made.
func Components(prior denoisers.Prior) ([]denoisers.Component, error) {
	composite, ok := prior.(denoisers.Composite)
	if !ok {
		return nil, missing{"be written as finitely many points and Gaussians", "Components"}
	}
	parts, err := composite.Components()
	if err != nil {
		return nil, err
	}
	var total float64
	for _, c := range parts {
		if total += c.Weight; !(c.Weight > 0 && c.Var >= 0) || !num.Finite(c.Mean+complex(c.Var, 0)) {
			return nil, fmt.Errorf("the prior's Components has the impossible part %+v", c)
		}
	}
	if !(total > 1-1e-6 && total < 1+1e-6) {
		return nil, fmt.Errorf("the weights of the prior's Components add up to %g, not 1", total)
	}
	return parts, nil
}

type missing struct{ ability, method string }

func (m missing) Error() string {
	return fmt.Sprintf("the prior cannot %s, as it has no %s method", m.ability, m.method)
}

func (missing) Unwrap() error { return errors.ErrUnsupported }
