package sweep

import (
	"errors"
	"fmt"
	"maps"
	"sync"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// named is a prior's or a likelihood's SPEC, with the grid's values in it.
type named struct {
	name, spec  string
	values      map[string]string
	fingerprint string
	incomplete  bool
}

type prior struct {
	denoisers.Prior // nil if all of it is learned
	named

	checkMarginals func() error // waits until it is needed, as it may take a plugin some time

	// Of a true prior: each N at which it has been drawn from, and E|x|².
	drawable map[int]bool
	power    float64
}

func (s *Sweep) readPriors() error {
	seen := map[string]bool{}
	for _, text := range s.config.Priors {
		spec, err := s.readSpec(text)
		if err != nil {
			return err
		}
		if id := s.label(spec); !seen[id] {
			s.assumed, seen[id] = append(s.assumed, spec), true
		}
	}
	if s.config.TruePrior == "" {
		return nil
	}
	spec, err := s.readSpec(s.config.TruePrior)
	s.truth = &spec
	return err
}

// label spells just the parameters that are written out, and that the grid does not replace.
func (s *Sweep) label(spec denoisers.Spec) string {
	values := s.families[spec.Name].complete(spec)
	maps.DeleteFunc(values, func(name, _ string) bool { return spec.Values[name] == "" })
	for _, a := range s.axes {
		if name, changed := s.changes(a, spec, assumedSide); changed && a.side == bothSides && a.of == ofPrior {
			delete(values, name)
		}
	}
	return denoisers.Spec{Name: spec.Name, Values: values}.String()
}

func (s *Sweep) readSpec(text string) (denoisers.Spec, error) {
	spec, err := denoisers.ParseSpec(text)
	if err != nil {
		return spec, err
	}
	for _, f := range s.registry.Families() {
		if f.Name == spec.Name {
			s.families[f.Name] = newFamily(f.Params, s.config.Fingerprints[f.Name])
			return spec, nil
		}
	}
	if spec.String() != learn {
		_, err = s.registry.Build(spec) // for its error
	}
	return spec, err
}

// build makes each prior once, however it is spelled.
func (s *Sweep) build(spec denoisers.Spec) (p *prior, err error) {
	f, known := s.families[spec.Name]
	p = &prior{named: f.named(spec)}
	if built, found := s.priors[p.spec]; found {
		return built, nil
	}
	if known {
		if p.Prior, err = s.registry.Build(spec); err != nil {
			return nil, err
		}
		if err = capability.Validate(p.Prior); errors.Is(err, denoisers.ErrCoupled) {
			err = nil
			if v, ok := p.Prior.(denoisers.Validator); ok {
				err = v.Validate()
			}
		}
		if p.incomplete = errors.Is(err, denoisers.ErrIncomplete); err != nil && !p.incomplete {
			return nil, fmt.Errorf("%s: %w", p.spec, err)
		}
	}
	p.checkMarginals = sync.OnceValue(func() error {
		_, _, err := capability.Marginals(p.Prior)
		return err
	})
	s.priors[p.spec] = p
	return p, nil
}
