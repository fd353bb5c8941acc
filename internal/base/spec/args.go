package spec

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Args gives a [Family] its parameters, defaults included. A value that is
// missing or malformed reads as zero, and makes [Registry.Build] fail.
type Args struct {
	params []Param
	values map[string]string
	others []string
	read   func(file string) (Array, error)
	err    error
}

// Learn is the value of a parameter that is left to be learned.
const Learn = "learn"

// Fail makes [Registry.Build] fail, with the first error that it is given.
func Fail(a *Args, err error) {
	if a.err == nil {
		a.err = err
	}
}

// Others returns the names that were given to a family with [AnyName], and that it does not list.
func Others(a *Args) []string { return a.others }

// Text returns a parameter as it was written, less any quotes around it.
func (a *Args) Text(name string) string {
	for _, param := range a.params {
		if param.Name != name {
			continue
		}
		text, given := a.values[name]
		if !given {
			text = param.Default
		}
		if text == "" {
			Fail(a, fmt.Errorf("%s is missing; add %[1]s=… (%s)", name, param.Summary))
		}
		if n := len(text); n >= 2 && text[0] == text[n-1] && (text[0] == '"' || text[0] == '\'') {
			return text[1 : n-1]
		}
		return text
	}
	Fail(a, fmt.Errorf("it reads the parameter %q, which its Params do not list", name))
	return ""
}

// Float returns a finite real parameter.
func (a *Args) Float(name string) float64 {
	text := a.scalar(name)
	z, err := num.ParseComplex(text)
	if err != nil || imag(z) != 0 {
		Fail(a, fmt.Errorf("%s must be a finite real number, not %q", name, text))
		return 0
	}
	return real(z)
}

// Complex returns a finite parameter written as 2, -3i, 1-0.5i or (1+2j).
func (a *Args) Complex(name string) complex128 {
	text := a.scalar(name)
	z, err := num.ParseComplex(text)
	if err != nil {
		Fail(a, fmt.Errorf("%s must be a finite number such as 2 or 1-0.5i, not %q", name, text))
		return 0
	}
	return z
}

// Bool returns a parameter written as true or false.
func (a *Args) Bool(name string) bool {
	text := a.Text(name)
	value, err := strconv.ParseBool(canonical(text))
	if err != nil {
		Fail(a, fmt.Errorf("%s must be true or false, not %q", name, text))
	}
	return value
}

// Int returns a parameter that is a whole number.
func (a *Args) Int(name string) int {
	text := a.Text(name)
	z, err := num.ParseComplex(text)
	if err != nil || z != complex(math.Trunc(real(z)), 0) || math.Abs(real(z)) > math.MaxInt32 {
		Fail(a, fmt.Errorf("%s must be a whole number below 2^31, not %q", name, text))
		return 0
	}
	return int(real(z))
}

// Learnable returns a positive parameter, or 0 if its value is "learn". Make that
// its Default, and it is learned when left out.
func (a *Args) Learnable(name string) float64 {
	if Is(a, name, Learn) {
		return 0
	}
	value := a.Float(name)
	if value <= 0 {
		Fail(a, fmt.Errorf("%s must be positive, not %g; to have it learned, write %[1]s=learn", name, value))
	}
	return value
}

// Is reports whether a parameter is the given word.
func Is(a *Args, name, word string) bool { return canonical(a.Text(name)) == word }

// Complexes returns a list of finite numbers, written as [1, -2.5, 1-0.5i], or
// with spaces or semicolons in place of the commas, or as @FILE. It is never empty.
func (a *Args) Complexes(name string) []complex128 { return a.Array(name).Values }

func (a *Args) list(name string) []complex128 {
	text := a.Text(name)
	items, err := splitList(text)
	list := make([]complex128, len(items))
	for k := 0; k < len(items) && err == nil; k++ {
		if list[k], err = num.ParseComplex(items[k]); err != nil {
			err = fmt.Errorf("%q is not a finite number", strings.TrimSpace(items[k]))
		}
	}
	if err != nil {
		Fail(a, fmt.Errorf("%s must be a list of numbers such as [0.5,2], not %q: %w", name, text, err))
		return nil
	}
	return list
}

// Floats is [Args.Complexes] for real numbers.
func (a *Args) Floats(name string) []float64 {
	var list []float64
	for _, z := range a.Complexes(name) {
		if imag(z) != 0 {
			Fail(a, fmt.Errorf("%s must be real, but holds %g%+gi", name, real(z), imag(z)))
			return nil
		}
		list = append(list, real(z))
	}
	return list
}

// splitList refuses the spellings that could be read in two ways.
func splitList(text string) ([]string, error) {
	text = strings.ReplaceAll(canonical(text), "−", "-")
	if n := len(text); n >= 2 && (text[0] == '[' && text[n-1] == ']' || text[0] == '(' && strings.IndexByte(text, ')') == n-1) {
		text = strings.TrimSpace(text[1 : n-1])
	}
	text = strings.TrimRight(text, ",;")
	switch comma, semicolon := strings.Contains(text, ","), strings.Contains(text, ";"); {
	case text == "":
		return nil, errors.New("it is empty")
	case comma && semicolon:
		return nil, errors.New("it mixes commas and semicolons (decimals take a point)")
	case comma || semicolon:
		items := strings.Split(strings.ReplaceAll(text, ";", ","), ",")
		if slices.ContainsFunc(items, func(item string) bool { return looseSign.MatchString(item) }) {
			return nil, errors.New("it mixes commas and spaces; write a complex number as 1-2i or 1 - 2i")
		}
		return items, nil
	case paddedByNumPy.MatchString(text):
		return nil, errors.New("a pair such as 1. +2.j is one number to NumPy and two to MATLAB; remove its space, or use commas between the numbers")
	}
	// As in MATLAB, [1 -2i] is two numbers and [1 - 2i] is one.
	return strings.Fields(signThenSpace.ReplaceAllString(text, "$1")), nil
}

var (
	signThenSpace = regexp.MustCompile(`[\s\p{Zs}]*([-+])[\s\p{Zs}]+`)
	paddedByNumPy = regexp.MustCompile(`\.\d*\s+[-+]\d+\.\d*j`)
	looseSign     = regexp.MustCompile(`[\d.ij][\s\p{Zs}]+[-+][\d.ij]`)
)
