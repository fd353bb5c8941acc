// Package spec is the SPEC notation, which names priors and likelihoods alike.
package spec

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/base/brief"
)

// Spec names a prior or a likelihood and gives its parameters as text. It is written
// name:key=value,… as in
//
//	bernoulli-gaussian:rho=0.1,mean=1-0.5i,var=1
//
// Commas inside quotes or brackets belong to the value.
type Spec struct {
	Name   string            // in lower case
	Values map[string]string // by lower-case key, with any quotes kept
}

// Kind is what a SPEC names.
type Kind struct {
	Noun, Example string // for the wording of errors

	ReadArray func(file string) (Array, error) // nil if no value can be @FILE
}

// Parse splits a SPEC into its parts, ignoring letter case in names and
// spaces around them. [Registry.Build] judges what the parts mean.
func (k Kind) Parse(text string) (Spec, error) {
	name, list, _ := strings.Cut(strings.TrimPrefix(text, "\ufeff"), ":")
	spec := Spec{Name: canonical(name), Values: map[string]string{}}
	if err := spec.parse(list, k.Example); err != nil {
		return Spec{}, fmt.Errorf("%s %q: %w", k.Noun, brief.Text(text), brief.Error(err))
	}
	return spec, nil
}

func canonical(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

func (s Spec) parse(list, example string) error {
	if s.Name == "" || strings.ContainsAny(s.Name, "=,") {
		return errors.New("write it as name:key=value,…, for example " + example)
	}
	items, err := splitOutside(list)
	if err != nil {
		return err
	}
	for _, item := range items {
		if item = strings.TrimSpace(item); item == "" {
			continue
		}
		key, value, _ := strings.Cut(item, "=")
		key, value = canonical(key), strings.TrimSpace(value)
		if key == "" || value == "" {
			return fmt.Errorf("%q is not of the form key=value (commas separate parameters; decimals take a point; a list goes in brackets)", item)
		}
		if _, seen := s.Values[key]; seen {
			return fmt.Errorf("%s is given twice", key)
		}
		s.Values[key] = value
	}
	return nil
}

// splitOutside splits at the commas that are outside all quotes and brackets.
func splitOutside(list string) (items []string, err error) {
	var awaited []rune
	start := 0
	for i, c := range list {
		var last rune
		if len(awaited) > 0 {
			last = awaited[len(awaited)-1]
		}
		switch {
		case last != 0 && c == last:
			awaited = awaited[:len(awaited)-1]
		case last == '"' || last == '\'':
		case c == '"' || c == '\'':
			awaited = append(awaited, c)
		case c == '(':
			awaited = append(awaited, ')')
		case c == '[':
			awaited = append(awaited, ']')
		case c == ')' || c == ']':
			return nil, fmt.Errorf("a %c closes nothing", c)
		case c == ',' && last == 0:
			items, start = append(items, list[start:i]), i+1
		}
	}
	if len(awaited) > 0 {
		return nil, fmt.Errorf("a closing %c is missing", awaited[len(awaited)-1])
	}
	return append(items, list[start:]), nil
}

// String writes s in the form that [Kind.Parse] reads, with its keys sorted.
func (s Spec) String() string {
	text, separator := s.Name, ":"
	for _, key := range slices.Sorted(maps.Keys(s.Values)) {
		text, separator = text+separator+key+"="+s.Values[key], ","
	}
	return text
}
