package denoisers

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/cbamp/cbamp/internal/base/suggest"
)

// Family is a kind of prior that a SPEC can name.
type Family struct {
	Name    string // lower-case letters, digits, '-' and '_'
	Summary string
	Params  []Param

	// New makes the prior. It need not check that args could be read, nor call the
	// prior's Validate: [Registry.Build] does both.
	New func(args *Args) (Prior, error)
}

// Param describes one parameter of a [Family].
type Param struct {
	Name    string // spelled like a family's
	Summary string
	Default string // as in a SPEC; empty if there is none
}

// Registry maps names to families. Its zero value is empty and ready to use.
// Register must not run at the same time as any other method.
type Registry struct {
	families map[string]Family
}

// Builtin returns a new registry that holds the priors of this package.
func Builtin() *Registry {
	r := &Registry{families: map[string]Family{}}
	for _, family := range []Family{
		gaussianFamily, bernoulliGaussianFamily, mixtureFamily, laplaceFamily, discreteFamily, qamFamily, pskFamily, radialFamily,
	} {
		family.Params = slices.Clone(family.Params)
		r.families[family.Name] = family
	}
	return r
}

// Parse returns the built-in prior that a SPEC names.
func Parse(text string) (Prior, error) {
	spec, err := ParseSpec(text)
	if err != nil {
		return nil, err
	}
	return Builtin().Build(spec)
}

var validName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)

// Register adds a family. It never replaces one.
func (r *Registry) Register(family Family) error {
	for _, name := range append(family.paramNames(), family.Name) {
		if !validName.MatchString(name) {
			return fmt.Errorf("prior %q: the name %q must start with a lower-case letter, and hold only those, digits, - and _", family.Name, name)
		}
	}
	if family.New == nil {
		return fmt.Errorf("prior %q has no New function", family.Name)
	}
	if _, taken := r.families[family.Name]; taken {
		return fmt.Errorf("there already is a prior named %q", family.Name)
	}
	if r.families == nil {
		r.families = map[string]Family{}
	}
	r.families[family.Name] = family
	return nil
}

// Families lists the families by name.
func (r *Registry) Families() []Family {
	var list []Family
	for _, name := range slices.Sorted(maps.Keys(r.families)) {
		list = append(list, r.families[name])
	}
	return list
}

// Build makes the prior that spec describes, and validates it. A [Learner] with
// parameters left to be learned is no error here; see [ErrIncomplete].
func (r *Registry) Build(spec Spec) (Prior, error) {
	family, known := r.families[spec.Name]
	if !known {
		return nil, fmt.Errorf("no prior is named %q; %s", spec.Name, suggest.Hint(spec.Name, slices.Sorted(maps.Keys(r.families))))
	}
	prior, err := family.build(spec.Values)
	if err != nil {
		return nil, fmt.Errorf("prior %s: %w", spec, err)
	}
	return prior, nil
}

func (f Family) paramNames() []string {
	var names []string
	for _, param := range f.Params {
		names = append(names, param.Name)
	}
	return names
}

func (f Family) build(values map[string]string) (Prior, error) {
	names := f.paramNames()
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(names, key) {
			return nil, fmt.Errorf("no parameter is named %q; %s", key, suggest.Hint(key, names))
		}
	}
	args := &Args{params: f.Params, values: values}
	prior, err := f.New(args)
	switch {
	case args.err != nil:
		return nil, args.err
	case err != nil:
		return nil, err
	case prior == nil:
		return nil, errors.New("its New function returned no prior")
	}
	if v, ok := prior.(Validator); ok {
		err = v.Validate()
	}
	if _, learns := prior.(Learner); learns && errors.Is(err, ErrIncomplete) {
		return prior, nil
	}
	return prior, err
}
