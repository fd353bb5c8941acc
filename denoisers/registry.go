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
	// ReadArray, if set, loads the array of a parameter that is written @FILE. It is given what follows the @.
	ReadArray func(file string) (Array, error)

	families    spec.Registry[Prior]
	replaceable []string
}

// Builtin returns a new registry that holds the priors of this package.
func Builtin() *Registry {
	r := &Registry{families: spec.Registry[Prior]{}}
	reserved := []Family{forEachEntry(gaussianFamily), forEachEntry(bernoulliGaussianFamily), mixtureFamily, laplaceFamily, discreteFamily, qamFamily, pskFamily, radialFamily}
	for k, family := range append(reserved,
		formulaFamily, exponentialFamily, uniformFamily, studentFamily, softThresholdFamily, markovFamily, neighborsFamily,
		jointFamily, sectionsFamily, r.layerFamily(),
	) {
		if k >= len(reserved) {
			r.replaceable = append(r.replaceable, family.Name)
		}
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

// Register adds a family. A name can be registered once. It takes the place of a built-in
// prior of that name, except for the Gaussian ones, laplace, discrete, qam, psk and radial,
// so that a new built-in prior breaks no plugin.
func (r *Registry) Register(family Family) error {
	k := slices.Index(r.replaceable, family.Name)
	if k < 0 {
		return r.families.Register(priors, spec.Family[Prior](family))
	}
	if err := new(Registry).Register(family); err != nil {
		return err
	}
	r.families[family.Name], r.replaceable = spec.Family[Prior](family), slices.Delete(r.replaceable, k, k+1)
	return nil
}

// Families lists the families by name.
func (r *Registry) Families() (list []Family) {
	for _, family := range r.families.Sorted() {
		list = append(list, Family(family))
	}
	return list
}

// Build makes the prior that spec describes, and validates it. A [Learner] or a [Coupled]
// prior with parameters left to be learned is no error here; see [ErrIncomplete].
func (r *Registry) Build(spec Spec) (Prior, error) {
	kind := priors
	kind.ReadArray = r.ReadArray
	return r.families.Build(kind, spec, func(prior Prior) (err error) {
		if v, ok := prior.(Validator); ok {
			err = v.Validate()
		}
		switch prior.(type) {
		case Learner, Coupled:
			if errors.Is(err, ErrIncomplete) {
				return nil
			}
		}
		return err
	})
}
