package denoisers

import (
	"errors"
	"slices"

	"github.com/cbamp/cbamp/internal/base/spec"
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

// Registry maps names to families. Its zero value is empty and ready to use.
// Register must not run at the same time as any other method.
type Registry struct {
	families spec.Registry[Prior]
}

// Builtin returns a new registry that holds the priors of this package.
func Builtin() *Registry {
	r := &Registry{families: spec.Registry[Prior]{}}
	for _, family := range []Family{
		gaussianFamily, bernoulliGaussianFamily, mixtureFamily, laplaceFamily, discreteFamily, qamFamily, pskFamily, radialFamily,
	} {
		family.Params = slices.Clone(family.Params)
		r.families[family.Name] = spec.Family[Prior](family)
	}
	return r
}

// Parse returns the built-in prior that a SPEC names.
func Parse(text string) (Prior, error) {
	parsed, err := ParseSpec(text)
	if err != nil {
		return nil, err
	}
	return Builtin().Build(parsed)
}

// Register adds a family. It never replaces one.
func (r *Registry) Register(family Family) error {
	return r.families.Register(priors, spec.Family[Prior](family))
}

// Families lists the families by name.
func (r *Registry) Families() (list []Family) {
	for _, family := range r.families.Sorted() {
		list = append(list, Family(family))
	}
	return list
}

// Build makes the prior that spec describes, and validates it. A [Learner] with
// parameters left to be learned is no error here; see [ErrIncomplete].
func (r *Registry) Build(spec Spec) (Prior, error) {
	return r.families.Build(priors, spec, func(prior Prior) (err error) {
		if v, ok := prior.(Validator); ok {
			err = v.Validate()
		}
		if _, learns := prior.(Learner); learns && errors.Is(err, ErrIncomplete) {
			return nil
		}
		return err
	})
}
