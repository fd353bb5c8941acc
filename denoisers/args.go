package denoisers

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/num"
)

// Args gives a [Family] its parameters, defaults included. A value that is
// missing or malformed reads as zero, and makes [Registry.Build] fail.
type Args struct {
	params []Param
	values map[string]string
	err    error
}

func (a *Args) fail(err error) {
	if a.err == nil {
		a.err = err
	}
}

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
			a.fail(fmt.Errorf("%s is missing; add %[1]s=… (%s)", name, param.Summary))
		}
		if n := len(text); n >= 2 && text[0] == text[n-1] && (text[0] == '"' || text[0] == '\'') {
			return text[1 : n-1]
		}
		return text
	}
	a.fail(fmt.Errorf("it reads the parameter %q, which its Params do not list", name))
	return ""
}

// Float returns a finite real parameter.
func (a *Args) Float(name string) float64 {
	text := a.Text(name)
	z, err := parseComplex(text)
	if err != nil || imag(z) != 0 {
		a.fail(fmt.Errorf("%s must be a finite real number, not %q", name, text))
		return 0
	}
	return real(z)
}

// Complex returns a finite parameter written as 2, -3i, 1-0.5i or (1+2j).
func (a *Args) Complex(name string) complex128 {
	text := a.Text(name)
	z, err := parseComplex(text)
	if err != nil {
		a.fail(fmt.Errorf("%s must be a finite number such as 2 or 1-0.5i, not %q", name, text))
		return 0
	}
	return z
}

// Bool returns a parameter written as true or false.
func (a *Args) Bool(name string) bool {
	text := a.Text(name)
	value, err := strconv.ParseBool(canonical(text))
	if err != nil {
		a.fail(fmt.Errorf("%s must be true or false, not %q", name, text))
	}
	return value
}

var (
	// Spaces go only beside a sign or bracket: "1 5" must not become 15.
	spacedSymbol = regexp.MustCompile(`[\s\p{Zs}]*([-+()])[\s\p{Zs}]*`)
	bareUnit     = regexp.MustCompile(`(^|[-+(])i(\)?)$`)
	spellings    = strings.NewReplacer("−", "-", "j", "i")
)

func parseComplex(text string) (complex128, error) {
	text = spacedSymbol.ReplaceAllString(spellings.Replace(canonical(text)), "$1")
	z, err := strconv.ParseComplex(bareUnit.ReplaceAllString(text, "${1}1i$2"), 128)
	if err == nil && !num.Finite(z) {
		err = errors.New("not finite")
	}
	return z, err
}

func formatComplex(z complex128) string {
	if imag(z) == 0 {
		return fmt.Sprintf("%g", real(z))
	}
	return fmt.Sprintf("%g%+gi", real(z), imag(z))
}
