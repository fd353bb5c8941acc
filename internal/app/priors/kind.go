// Package priors does the work of ampctl prior list, eval and new, and of their twins under ampctl likelihood.
package priors

import (
	"errors"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/likelihood"
)

// Kind is what a SPEC names: a prior or a likelihood.
type Kind struct {
	Noun      string
	class     string // in Python
	example   string // of a SPEC
	checkName func(string) error
}

// The two kinds.
var (
	Prior = Kind{"prior", "Prior", "laplace:scale=1,rho=0.1", func(name string) error {
		return denoisers.Builtin().Register(denoisers.Family{Name: name, New: unbuilt[denoisers.Prior]})
	}}
	Likelihood = Kind{"likelihood", "Likelihood", "quantized:bits=3,step=0.25", func(name string) error {
		return likelihood.Builtin().Register(likelihood.Family{Name: name, New: unbuilt[likelihood.Likelihood]})
	}}
)

func unbuilt[T any](*denoisers.Args) (none T, err error) { return none, errors.ErrUnsupported }

// Family is what a list says of a family of either kind.
type Family struct {
	Name, Summary string
	Params        []denoisers.Param
}

// OfPriors describes families of priors.
func OfPriors(families []denoisers.Family) []Family {
	return num.Map(families, func(f denoisers.Family) Family { return Family{f.Name, f.Summary, f.Params} })
}

// OfLikelihoods describes families of likelihoods.
func OfLikelihoods(families []likelihood.Family) []Family {
	return num.Map(families, func(f likelihood.Family) Family { return Family{f.Name, f.Summary, f.Params} })
}
