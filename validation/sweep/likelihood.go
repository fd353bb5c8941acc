package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// gaussian is the likelihood that stored keys and settings leave unsaid.
const gaussian = "gaussian"

// measurement is a likelihood with the grid's values in it.
type measurement struct {
	likelihood.Likelihood // nil for Gaussian noise alone
	named
}

// key returns the field that names the likelihood in a stored key, and that which identifies its code.
func (m *measurement) key(role string) map[string]string {
	key := map[string]string{role: m.spec, role + "_code": m.fingerprint}
	maps.DeleteFunc(key, func(_, value string) bool { return value == "" || value == gaussian })
	return key
}

// readLikelihoods finds the families of all the likelihoods that the configuration names.
func (s *Sweep) readLikelihoods() error {
	texts := []string{cmp.Or(s.config.Likelihood, gaussian), cmp.Or(s.config.TrueLikelihood, gaussian)}
	for _, key := range slices.Sorted(maps.Keys(s.config.Grid)) {
		if slices.Contains([]string{"likelihood", "true_likelihood", "assumed_likelihood"}, fold(key)) {
			texts = append(texts, s.config.Grid[key]...)
		}
	}
	for _, text := range texts {
		spec, err := likelihood.ParseSpec(text)
		if err != nil {
			return err
		}
		families := s.config.Likelihoods.Families()
		k := slices.IndexFunc(families, func(f likelihood.Family) bool { return f.Name == spec.Name })
		if k < 0 {
			_, err = s.config.Likelihoods.Build(spec) // for its error
			return err
		}
		s.likelihoodFamilies[spec.Name] = newFamily(families[k].Params, s.config.Fingerprints["likelihood "+spec.Name])
		s.likelihoodSpecs[strings.TrimSpace(text)] = spec
	}
	return nil
}

// likelihoodSpec returns a copy of what readLikelihoods made of the text.
func (s *Sweep) likelihoodSpec(text string) likelihood.Spec {
	spec := s.likelihoodSpecs[cmp.Or(strings.TrimSpace(text), gaussian)]
	spec.Values = maps.Clone(spec.Values)
	return spec
}

// buildLikelihood makes each likelihood once, however it is spelled.
func (s *Sweep) buildLikelihood(spec likelihood.Spec) (m *measurement, err error) {
	m = &measurement{named: s.likelihoodFamilies[spec.Name].named(spec)}
	if built, found := s.measurements[m.spec]; found {
		return built, nil
	}
	if m.spec == gaussian {
		m.values = nil
	} else if m.Likelihood, err = s.config.Likelihoods.Build(spec); err != nil {
		return nil, err
	}
	scorer, _ := score.New(m.Likelihood, false) // only a real model can be refused
	m.incomplete = errors.Is(scorer.Validate(nil), likelihood.ErrIncomplete)
	s.measurements[m.spec] = m
	return m, nil
}

// checkLikelihoods sets what the row's y leaves open, and refuses a y that cannot be drawn or that the methods would refuse.
func (s *Sweep) checkLikelihoods(r *row) (err error) {
	if r.trueLikelihood.incomplete {
		return fmt.Errorf("y cannot be drawn from %s: it leaves parameters out; give them in the likelihood or in the grid, or have them learned and give a complete true_likelihood", r.trueLikelihood.spec)
	}
	id := [2]any{r.truth, r.trueLikelihood}
	if _, known := s.ambiguities[id]; !known {
		if s.ambiguities[id], err = r.source.Ambiguity(); err != nil {
			return fmt.Errorf("y cannot be drawn from %s: %w", r.trueLikelihood.spec, err)
		}
	}
	r.ambiguity = s.ambiguities[id]
	if r.likelihood == r.trueLikelihood || r.likelihood.Likelihood == nil {
		return nil
	}
	setting := r.source.Setting
	if setting.Rows, setting.Matrix, setting.Profile = 64, (instance.Ensemble{}), nil; !capability.Whole(setting.Prior) {
		setting.Cols, setting.Layout = 64, denoisers.Layout{}
	}
	in, err := new(instance.Drawer).Draw(instance.Stream(0, ""), setting)
	if err != nil {
		return err
	}
	scorer, err := score.New(r.likelihood.Likelihood, capability.IsReal(r.truth.Prior) && capability.IsReal(r.assumed.Prior))
	if err == nil {
		err = scorer.Validate(in.Y)
	}
	if err != nil && !errors.Is(err, likelihood.ErrIncomplete) {
		return fmt.Errorf("%s cannot be assumed of a y from %s: %w", r.likelihood.spec, r.trueLikelihood.spec, err)
	}
	return nil
}
