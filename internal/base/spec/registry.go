package spec

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/cbamp/cbamp/internal/base/brief"
	"github.com/cbamp/cbamp/internal/base/suggest"
)

// Family makes values of T from the parameters of a SPEC.
type Family[T any] struct {
	Name    string
	Summary string
	Params  []Param
	New     func(args *Args) (T, error)
}

// Param describes one parameter of a family.
type Param struct {
	Name    string // spelled like a family's
	Summary string
	Default string // as in a SPEC; empty if there is none
}

// AnyName is a name for a parameter that lets a family take any that it does not list; see [Others].
const AnyName = "NAME"

// Registry maps names to families. A nil one is empty.
type Registry[T any] map[string]Family[T]

var validName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)

// Register adds a family. It never replaces one.
func (r *Registry[T]) Register(k Kind, family Family[T]) error {
	for _, name := range append(family.paramNames(), family.Name) {
		if !validName.MatchString(name) && (name != AnyName || name == family.Name) {
			return fmt.Errorf("%s %q: the name %q must start with a lower-case letter, and hold only those, digits, - and _", k.Noun, family.Name, name)
		}
	}
	if family.New == nil {
		return fmt.Errorf("%s %q has no New function", k.Noun, family.Name)
	}
	if _, taken := (*r)[family.Name]; taken {
		return fmt.Errorf("there already is a %s named %q", k.Noun, family.Name)
	}
	if *r == nil {
		*r = Registry[T]{}
	}
	(*r)[family.Name] = family
	return nil
}

// Sorted lists the families by name.
func (r Registry[T]) Sorted() (list []Family[T]) {
	for _, name := range slices.Sorted(maps.Keys(r)) {
		list = append(list, r[name])
	}
	return list
}

// Build makes and validates what spec describes.
func (r Registry[T]) Build(k Kind, spec Spec, validate func(T) error) (none T, err error) {
	family, known := r[spec.Name]
	if !known {
		return none, fmt.Errorf("no %s is named %q; %s", k.Noun, brief.Text(spec.Name), suggest.Hint(spec.Name, slices.Sorted(maps.Keys(r))))
	}
	made, err := family.build(k, spec.Values)
	if err == nil {
		err = validate(made)
	}
	if err != nil {
		return none, fmt.Errorf("%s %s: %w", k.Noun, brief.Text(spec.String()), brief.Error(err))
	}
	return made, nil
}

func (f Family[T]) paramNames() (names []string) {
	for _, param := range f.Params {
		names = append(names, param.Name)
	}
	return names
}

func (f Family[T]) build(k Kind, values map[string]string) (made T, err error) {
	names, args := f.paramNames(), &Args{params: slices.Clip(f.Params), values: values, read: k.ReadArray}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		switch {
		case slices.Contains(names, key):
		case slices.Contains(names, AnyName):
			args.params, args.others = append(args.params, Param{Name: key}), append(args.others, key)
		default:
			return made, fmt.Errorf("no parameter is named %q; %s", key, suggest.Hint(key, names))
		}
	}
	made, err = f.New(args)
	switch {
	case args.err != nil:
		return made, args.err
	case err == nil && any(made) == nil:
		return made, errors.New("its New function returned no " + k.Noun)
	}
	return made, err
}
