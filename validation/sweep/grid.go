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

type axis struct {
	Axis
	name    string // the key, less the prefix of its side
	side    side
	written []string // the values as the user gave them
}

func (a axis) ofPrior() bool {
	return !slices.Contains([]string{"alpha", "n", "matrix", "noise"}, a.name)
}

// readGrid returns the axes with alpha first, and then by name.
func readGrid(grid map[string][]string, params []string) (axes []axis, err error) {
	for _, key := range slices.Sorted(maps.Keys(grid)) {
		a, err := newAxis(key, params)
		if err != nil {
			return nil, err
		}
		for _, other := range axes {
			if other.name == a.name && (other.side == a.side || other.side == bothSides || a.side == bothSides) {
				return nil, fmt.Errorf("the grid has both %s and %s; keep one, or use true_%s and assumed_%[3]s if the two are to differ", other.Key, key, a.name)
			}
		}
		if err := a.setValues(grid[key]); err != nil {
			return nil, fmt.Errorf("the grid's %s: %w", key, err)
		}
		axes = append(axes, a)
	}
	order := func(a axis) string { return strings.TrimPrefix(a.Key+" ", "alpha ") }
	slices.SortFunc(axes, func(a, b axis) int { return cmp.Compare(order(a), order(b)) })
	return axes, nil
}

func newAxis(key string, params []string) (axis, error) {
	key, sided := fold(key), append([]string{"noise"}, params...)
	known := append([]string{"alpha", "n", "matrix"}, sided...)
	if slices.Contains(known, key) {
		return axis{Axis: Axis{Key: key}, name: key}, nil
	}
	for prefix, s := range map[string]side{"true_": trueSide, "assumed_": assumedSide} {
		if name, found := strings.CutPrefix(key, prefix); found && slices.Contains(sided, name) {
			return axis{Axis: Axis{Key: key}, name: name, side: s}, nil
		}
	}
	return axis{}, fmt.Errorf("the grid has the unknown key %q; %s. The noise and a prior's parameters may have true_ or assumed_ before them. Other settings go above [grid]", key, suggest.Hint(key, known))
}

func (a *axis) setValues(list []string) error {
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
		switch a.name {
		case "matrix":
			ensemble, err := instance.ParseEnsemble(text)
			if err != nil {
				return err
			}
			spelling = ensemble.String()
		case "n":
			spelling = fmt.Sprintf("%.0f", x)
		}
		if !isReal && !a.ofPrior() && a.name != "matrix" && (spelling != learn || a.side != assumedSide) {
			return fmt.Errorf("%q is not a finite number", text)
		} else if a.name == "n" && x != math.Trunc(x) {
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
}

// point applies the values with those indices to the settings and to a prior.
func (s *Sweep) point(at []int, assumed denoisers.Spec) point {
	c := s.config
	p := point{float64(c.N), c.Alpha, c.Noise, *cmp.Or(c.TrueNoise, &c.Noise), c.LearnNoise, c.Matrix, assumed, *cmp.Or(s.truth, &assumed)}
	p.assumed.Values, p.truth.Values = maps.Clone(p.assumed.Values), maps.Clone(p.truth.Values)
	for k, a := range s.axes {
		text := a.written[at[k]]
		_, x, isReal := spell(text)
		switch a.name {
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
		default:
			if name, changed := s.changes(a, p.truth, trueSide); changed {
				p.truth.Values[name] = text
			}
			if name, changed := s.changes(a, p.assumed, assumedSide); changed {
				p.assumed.Values[name] = text
			}
		}
	}
	if p.learnNoise {
		p.noise = 0
	}
	return p
}

// changes reports whether an axis sets a parameter of a prior on the given side.
// A key for both sides spares what the user has set apart: a value that is to be
// learned and, if there is a true prior, any value that is written out.
func (s *Sweep) changes(a axis, spec denoisers.Spec, of side) (name string, changed bool) {
	name, has := s.families[spec.Name].param(a.name, spec)
	if !has || a.side != bothSides {
		return name, has && a.side == of
	}
	value, written := spec.Values[name]
	if s.truth != nil {
		return name, !written
	}
	value, _, _ = spell(value)
	return name, of == trueSide || value != learn
}

// checkEffect refuses an axis that would change nothing.
func (s *Sweep) checkEffect(a axis) error {
	if a.name == "noise" && a.side == bothSides && s.config.TrueNoise != nil && s.config.LearnNoise {
		return fmt.Errorf("the grid's noise changes nothing, as the true noise is given and the assumed one is learned; use true_noise")
	}
	for _, assumed := range s.assumed {
		_, inTruth := s.changes(a, *cmp.Or(s.truth, &assumed), trueSide)
		if _, inAssumed := s.changes(a, assumed, assumedSide); inTruth || inAssumed || !a.ofPrior() {
			return nil
		}
	}
	if a.side != bothSides {
		return fmt.Errorf("the grid's %s changes nothing, as no prior on that side has the parameter %s", a.Key, a.name)
	}
	return fmt.Errorf("the grid's %s changes nothing, as every prior states its own; leave it out of those that are to follow the grid, or use true_%[1]s or assumed_%[1]s", a.Key)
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
