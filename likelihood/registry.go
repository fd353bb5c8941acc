package likelihood

import (
	"errors"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/spec"
)

// A likelihood is named in the same notation as a prior: quantized:bits=3,step=0.25.
type (
	// Spec names a likelihood and gives its parameters as text.
	Spec = denoisers.Spec
	// Param describes one parameter of a [Family].
	Param = denoisers.Param
	// Args gives a [Family] its parameters.
	Args = denoisers.Args
)

var likelihoods = spec.Kind{Noun: "likelihood", Example: "quantized:bits=3,step=0.25"}

// Family is a kind of likelihood that a SPEC can name.
type Family struct {
	Name    string // lower-case letters, digits, '-' and '_'
	Summary string
	Params  []Param

	// New makes the likelihood. It need not check that args could be read, nor call
	// Validate: [Registry.Build] does both.
	New func(args *Args) (Likelihood, error)
}

// Registry maps names to families. Its zero value is empty and ready to use.
// Register must not run at the same time as any other method.
type Registry struct {
	families spec.Registry[Likelihood]
}

// Builtin returns a new registry that holds the likelihoods of this package.
func Builtin() *Registry {
	r := &Registry{families: spec.Registry[Likelihood]{}}
	for _, family := range []Family{gaussianFamily, signFamily, quantizedFamily, clippedFamily, outliersFamily, magnitudeFamily} {
		family.Params = append(slices.Clone(family.Params), Param{Name: "real", Summary: "y depends on the real part alone; implied if A, y and the prior are real", Default: "false"})
		r.families[family.Name] = spec.Family[Likelihood](family)
	}
	return r
}

// ParseSpec splits a SPEC into its parts. [Registry.Build] judges what they mean.
func ParseSpec(text string) (Spec, error) { return likelihoods.Parse(text) }

// Parse returns the built-in likelihood that a SPEC names.
func Parse(text string) (Likelihood, error) {
	parsed, err := ParseSpec(text)
	if err != nil {
		return nil, err
	}
	return Builtin().Build(parsed)
}

// Register adds a family. It never replaces one.
func (r *Registry) Register(family Family) error {
	return r.families.Register(likelihoods, spec.Family[Likelihood](family))
}

// Families lists the families by name.
func (r *Registry) Families() (list []Family) {
	for _, family := range r.families.Sorted() {
		list = append(list, Family(family))
	}
	return list
}

// Build makes the likelihood that spec describes, and validates it. A [Learner] with
// parameters left to be learned is no error here; see [ErrIncomplete].
func (r *Registry) Build(spec Spec) (Likelihood, error) {
	return r.families.Build(likelihoods, spec, func(l Likelihood) error {
		err := validate(l)
		if _, learns := l.(Learner); learns && errors.Is(err, ErrIncomplete) {
			return nil
		}
		return err
	})
}
