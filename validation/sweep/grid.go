package sweep

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// Axis is a key of the grid. Its values are distinct, and rise if all are numbers.
type Axis struct {
	Key     string
	Values  []string
	Numbers []float64 // nil unless all the values are real numbers
}

// side is what a key of the grid changes: the data, what the methods assume, or both.
type side int

const (
	bothSides side = iota
	trueSide
	assumedSide
)

// owner is what a key of the grid belongs to.
type owner int

const (
	ofSweep owner = iota
	ofPrior
	ofLikelihood
	ofMatrix
	ofBoth // and so it must be spelled out
)

// target is what a key changes, whatever its side.
type target struct {
	of   owner
	name string
}

type axis struct {
	Axis
	target
	side    side
	written []string // the values as the user gave them
}

// setting returns the name of what the axis changes, unless that is a parameter.
func (a axis) setting() string {
	if a.of != ofSweep {
		return ""
	}
	return a.name
}

// targets returns what each key that may have a side changes, and those keys that have no prefix.
func (s *Sweep) targets() (keys []string, targets map[string]target) {
	targets = map[string]target{"noise": {ofSweep, "noise"}, "likelihood": {ofSweep, "likelihood"}}
	for _, kind := range []struct {
		of       owner
		prefix   string
		families map[string]family
	}{{ofPrior, "prior_", s.families}, {ofLikelihood, "likelihood_", s.likelihoodFamilies}} {
		for familyName, f := range kind.families {
			names := maps.Clone(f.defaults)
			for _, given := range append(slices.Clip(s.assumed), *cmp.Or(s.truth, new(denoisers.Spec))) {
				if kind.of == ofPrior && given.Name == familyName { // a formula has names of its own
					maps.Copy(names, given.Values)
				}
			}
			for name := range names {
				t := target{kind.of, fold(name)}
				if kind.of == ofLikelihood && name == "real" { // it follows the prior's
					continue
				}
				targets[kind.prefix+t.name] = t
				if old, taken := targets[t.name]; !taken {
					keys, targets[t.name] = append(keys, t.name), t
				} else if old.of == ofPrior && kind.of == ofLikelihood {
					targets[t.name] = target{ofBoth, t.name}
				}
			}
		}
	}
	return append([]string{"noise", "likelihood"}, slices.Sorted(slices.Values(keys))...), targets
}

// readGrid returns the axes with alpha first, and then by name.
func (s *Sweep) readGrid() (axes []axis, err error) {
	grid := s.config.Grid
	for _, key := range slices.Sorted(maps.Keys(grid)) {
		a, err := s.newAxis(key)
		if err != nil {
			return nil, err
		}
		for _, other := range axes {
			if other.target == a.target && (other.side == a.side || other.side == bothSides || a.side == bothSides) {
				return nil, fmt.Errorf("the grid has both %s and %s; keep one, or use true_%s and assumed_%[3]s if the two are to differ", other.Key, key, a.name)
			}
		}
		if err := a.setValues(s, grid[key]); err != nil {
			return nil, fmt.Errorf("the grid's %s: %w", key, err)
		}
		axes = append(axes, a)
	}
	order := func(a axis) string { return strings.TrimPrefix(a.Key+" ", "alpha ") }
	slices.SortFunc(axes, func(a, b axis) int { return cmp.Compare(order(a), order(b)) })
	return axes, nil
}

func (s *Sweep) newAxis(key string) (axis, error) {
	key = fold(key)
	fixed := []string{"alpha", "n", "matrix"}
	if slices.Contains(fixed, key) {
		return axis{Axis: Axis{Key: key}, target: target{ofSweep, key}}, nil
	}
	sided, targets := s.targets()
	for of, prefix := range []string{bothSides: "", trueSide: "true_", assumedSide: "assumed_"} {
		name, found := strings.CutPrefix(key, prefix)
		if t, known := targets[name]; found && known && t.of == ofBoth {
			return axis{}, fmt.Errorf("the grid's %s is a parameter of both the prior and the likelihood; write %sprior_%s or %[2]slikelihood_%[3]s", key, prefix, name)
		} else if found && known {
			return axis{Axis: Axis{Key: key}, target: t, side: side(of)}, nil
		}
	}
	if name := strings.TrimPrefix(key, "matrix_"); slices.Contains(s.matrixKeys(), name) {
		return axis{Axis: Axis{Key: key}, target: target{ofMatrix, name}}, nil
	}
	return axis{}, fmt.Errorf("the grid has the unknown key %q; %s. The noise, the likelihood and the parameters may have true_ or assumed_ before them. Other settings go above [grid]", key, suggest.Hint(key, slices.Concat(fixed, sided, s.matrixKeys())))
}

func (a *axis) setValues(s *Sweep, list []string) error {
	if len(list) == 0 {
		return fmt.Errorf("it has no values; write it as %s = [0.1, 0.2]", a.Key)
	}
	type value struct {
		written, spelling string
		number            float64
	}
	var values []value
	numeric, seen := true, map[string]bool{}
	for _, text := range list {
		spelling, x, isReal := spell(text)
		switch a.setting() {
		case "likelihood":
			spec := s.likelihoodSpec(text)
			spelling = s.likelihoodFamilies[spec.Name].spell(spec)
		case "matrix":
			ensemble, err := instance.ParseEnsemble(text)
			if err != nil {
				return err
			}
			spelling = ensemble.String()
		case "n":
			spelling = fmt.Sprintf("%.0f", x)
		}
		if !isReal && slices.Contains([]string{"alpha", "n", "noise"}, a.setting()) && (spelling != learn || a.side != assumedSide) {
			return fmt.Errorf("%q is not a finite number", text)
		} else if a.setting() == "n" && x != math.Trunc(x) {
			return fmt.Errorf("%s is not a whole number", text)
		}
		if !seen[spelling] {
			values, numeric, seen[spelling] = append(values, value{text, spelling, x}), numeric && isReal, true
		}
	}
	if numeric {
		slices.SortFunc(values, func(u, v value) int { return cmp.Compare(u.number, v.number) })
	}
	for _, v := range values {
		a.written, a.Values = append(a.written, v.written), append(a.Values, v.spelling)
		if numeric {
			a.Numbers = append(a.Numbers, v.number)
		}
	}
	return nil
}

// point is a cell of the grid, for one of the priors.
type point struct {
	n, alpha, noise, trueNoise float64
	learnNoise                 bool
	matrix                     string
	assumed, truth             denoisers.Spec
	likelihood, trueLikelihood denoisers.Spec
}

// point applies the values with those indices to the settings and to a prior.
func (s *Sweep) point(at []int, assumed denoisers.Spec) point {
	c := s.config
	p := point{float64(c.N), c.Alpha, c.Noise, *cmp.Or(c.TrueNoise, &c.Noise), c.LearnNoise, c.Matrix, assumed, *cmp.Or(s.truth, &assumed),
		s.likelihoodSpec(c.Likelihood), s.likelihoodSpec(cmp.Or(c.TrueLikelihood, c.Likelihood))}
	p.assumed.Values, p.truth.Values = maps.Clone(p.assumed.Values), maps.Clone(p.truth.Values)
	for k, a := range s.axes {
		text := a.written[at[k]]
		_, x, isReal := spell(text)
		switch a.setting() {
		case "n":
			p.n = x
		case "alpha":
			p.alpha = x
		case "matrix":
			p.matrix = text
		case "noise":
			if a.side == trueSide || a.side == bothSides && c.TrueNoise == nil {
				p.trueNoise = x
			}
			if a.side == assumedSide || a.side == bothSides && !c.LearnNoise {
				p.noise, p.learnNoise = x, !isReal
			}
		case "likelihood":
			if a.side == trueSide || a.side == bothSides && c.TrueLikelihood == "" {
				p.trueLikelihood = s.likelihoodSpec(text)
			}
			if a.side != trueSide {
				p.likelihood = s.likelihoodSpec(text)
			}
		}
	}
	for k, a := range s.axes {
		if a.of == ofMatrix {
			p.matrix = withParameter(p.matrix, a.name, a.written[at[k]])
			continue
		}
		specs := map[side]denoisers.Spec{trueSide: p.truth, assumedSide: p.assumed}
		if a.of == ofLikelihood {
			specs = map[side]denoisers.Spec{trueSide: p.trueLikelihood, assumedSide: p.likelihood}
		}
		for of, spec := range specs {
			if name, changed := s.changes(a, spec, of); changed {
				spec.Values[name], s.effective[a.Key] = a.written[at[k]], true
			}
		}
	}
	if p.learnNoise {
		p.noise = 0
	}
	return p
}

// changes reports whether an axis sets a parameter of a SPEC of its kind, on the given side.
// A key for both sides spares what the user has set apart: a value that is to be
// learned and, if there is a true SPEC, any value that is written out.
func (s *Sweep) changes(a axis, spec denoisers.Spec, of side) (name string, changed bool) {
	families, apart := s.families, s.truth != nil
	if a.of == ofLikelihood {
		families, apart = s.likelihoodFamilies, s.config.TrueLikelihood != ""
	}
	name, has := families[spec.Name].param(a.name, spec)
	if has = has && a.of != ofSweep; !has || a.side != bothSides {
		return name, has && a.side == of
	}
	value, written := spec.Values[name]
	if apart {
		return name, !written
	}
	value, _, _ = spell(value)
	return name, of == trueSide || value != learn
}

// checkEffect refuses an axis that has changed nothing at any point.
func (s *Sweep) checkEffect(a axis) error {
	kind := map[owner]string{ofPrior: "prior", ofLikelihood: "likelihood"}[a.of]
	switch {
	case a.setting() == "noise" && a.side == bothSides && s.config.TrueNoise != nil && s.config.LearnNoise:
		return fmt.Errorf("the grid's noise changes nothing, as the true noise is given and the assumed one is learned; use true_noise")
	case a.of == ofSweep || a.of == ofMatrix || s.effective[a.Key]:
		return nil
	case a.side != bothSides:
		return fmt.Errorf("the grid's %s changes nothing, as no %s on that side has the parameter %s", a.Key, kind, a.name)
	}
	return fmt.Errorf("the grid's %s changes nothing, as every %s states its own; leave it out of those that are to follow the grid, or use true_%[1]s or assumed_%[1]s", a.Key, kind)
}

// next moves to the next cell, with the first axis changing fastest, and reports whether there is one.
func next(at []int, axes []axis) bool {
	for k, a := range axes {
		if at[k]++; at[k] < len(a.Values) {
			return true
		}
		at[k] = 0
	}
	return false
}
