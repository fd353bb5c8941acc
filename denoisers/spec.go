package denoisers

import (
	"fmt"
	"strings"

	"github.com/cbamp/cbamp/internal/base/spec"
)

// Spec names a prior and gives its parameters as text, in the fields Name and Values.
// It is written name:key=value,… as in
//
//	bernoulli-gaussian:rho=0.1,mean=1-0.5i,var=1
//
// Commas inside quotes or brackets belong to the value.
type Spec = spec.Spec

// Param describes one parameter of a [Family], by its Name, Summary and Default.
type Param = spec.Param

// Args gives a [Family] its parameters, defaults included, through the methods Text, Float,
// Complex, Bool, Int, Learnable, Floats, Complexes and Array. A value that is missing or malformed
// reads as zero, and makes [Registry.Build] fail.
type Args = spec.Args

// Array is a parameter of many numbers, in the fields Shape and Values, which are in row-major order.
// A SPEC gives it as @FILE, or as a list.
type Array = spec.Array

var priors = spec.Kind{Noun: "prior", Example: "bernoulli-gaussian:rho=0.1,var=1"}

// ParseSpec splits a SPEC into its parts, ignoring letter case in names and
// spaces around them. [Registry.Build] judges what the parts mean.
func ParseSpec(text string) (Spec, error) { return priors.Parse(text) }

// readRho is Learnable for a fraction.
func readRho(args *Args) float64 {
	if !spec.Is(args, "rho", learn) && args.Float("rho") <= 0 {
		spec.Fail(args, errRho(args.Float("rho")))
	}
	return args.Learnable("rho")
}

// files holds the @FILE of each parameter that was read from one, so that a prior's SPEC can name it again.
type files map[string]string

func filesOf(args *Args, names ...string) files {
	f := files{}
	for _, name := range names {
		f[name] = spec.File(args, name)
	}
	return f
}

// formatArray writes a parameter that is left out, or a number, or many.
func formatArray[T float64 | complex128](f files, name string, values []T) string {
	if f[name] != "" {
		return f[name]
	}
	switch list := formatList(values); len(values) {
	case 0:
		return learn
	case 1:
		return strings.Trim(list, "[]")
	default:
		return list
	}
}

func formatList[T float64 | complex128](list []T) string {
	items := make([]string, len(list))
	for k, value := range list {
		if z, ok := any(value).(complex128); ok {
			items[k] = formatComplex(z)
		} else {
			items[k] = fmt.Sprintf("%g", value)
		}
	}
	return "[" + strings.Join(items, ",") + "]"
}

func formatComplex(z complex128) string {
	if imag(z) == 0 {
		return fmt.Sprintf("%g", real(z))
	}
	return fmt.Sprintf("%g%+gi", real(z), imag(z))
}
