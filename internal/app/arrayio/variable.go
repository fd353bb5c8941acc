package arrayio

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Limits on a table of contents, which a small packed file could make vast.
const (
	maxDepth     = 64
	maxVariables = 50_000
	maxNameBytes = 16 << 20 // of all names together
	maxRank      = 64
)

// Variable is an entry in a file's table of contents.
type Variable struct {
	Name   string // empty for what the file as a whole stands for
	Shape  []int  // as the program that wrote it shows it
	Type   string // of a numeric one, as in "complex128"
	Sparse bool
	Other  string // what it is, as in "a cell array", unless it is numeric

	advice  string // what to do about Other
	main    bool   // it is read when no name is given, though there are others
	linked  bool   // it is a second name of an array, so it is read only by name
	columns twoColumns
	load    func(Options) (Array, error)

	// element lists, under the given name, what a cell or struct array holds at the
	// k-th place in column-major order.
	element func(k int, name string) ([]Variable, error)
}

// twoColumns says what it means if an array has two real columns.
type twoColumns int

const (
	realByDefault twoColumns = iota // unless the options make them the parts of one
	doubtful                        // the options must say
	settled                         // they are two, as the file has shown
)

// Size describes the shape, as in "3×4".
func (v Variable) Size() string { return describeShape(v.Shape) }

// Label is the name in a form that is safe to print.
func (v Variable) Label() string {
	if strings.ContainsFunc(v.Name, func(c rune) bool { return !unicode.IsPrint(c) || c == utf8.RuneError }) {
		return strconv.Quote(v.Name)
	}
	return cmp.Or(v.Name, "(no name)")
}

// listing gathers a table of contents that may nest.
type listing struct {
	wanted    string // if not empty, what does not lead to it may be left out
	variables []Variable
	nameBytes int
}

func (l *listing) append(v Variable, depth int) error {
	l.nameBytes += len(v.Name)
	switch {
	case depth > maxDepth:
		return fmt.Errorf("its structs or groups nest more than %d deep", maxDepth)
	case len(l.variables) == maxVariables || l.nameBytes > maxNameBytes:
		return fmt.Errorf("it has over %d variables and fields, or over %d MB of names, to list; name the array, as FILE:NAME", maxVariables, maxNameBytes>>20)
	}
	l.variables = append(l.variables, v)
	return nil
}

func (l *listing) leadsToWanted(name string) bool {
	rest, found := strings.CutPrefix(dotted(l.wanted), dotted(name))
	return l.wanted == "" || found && (rest == "" || strings.IndexByte(".([{", rest[0]) >= 0)
}

// dotted lets /group/data and group.data name one thing.
func dotted(name string) string { return strings.ReplaceAll(strings.TrimPrefix(name, "/"), "/", ".") }

// named finds a variable. Of two with one name, NumPy and SciPy take the later.
func named(variables []Variable, name string) (Variable, bool) {
	for _, spell := range []func(string) string{func(s string) string { return s }, dotted} {
		for _, v := range slices.Backward(variables) {
			if spell(v.Name) == spell(name) {
				return v, true
			}
		}
	}
	return Variable{}, false
}

func pick(variables []Variable, name string) (Variable, error) {
	if name != "" {
		v, found := named(variables, name)
		switch {
		case !found && len(variables) == 1 && variables[0].Name == "":
			return v, fmt.Errorf("the file holds one array, which has no name; leave out \":%s\"", cmp.Or(bracketed.ReplaceAllString(name, ""), name))
		case !found:
			return v, fmt.Errorf("no variable is named %q; the file holds %s", name, contents(variables))
		case v.element != nil:
			return v, fmt.Errorf("it is %s, not a numeric array; %s", v.Other, v.elementAdvice())
		case v.Other != "":
			return v, fmt.Errorf("it is %s, not a numeric array; %s", v.Other, cmp.Or(v.advice, "the file holds "+contents(variables)))
		}
		return v, nil
	}
	var numeric []Variable
	for _, v := range variables {
		if v.main {
			return v, nil
		}
		if v.Other == "" && !v.linked {
			numeric = append(numeric, v)
		}
	}
	switch len(numeric) {
	case 0:
		return Variable{}, fmt.Errorf("there is no numeric array; the file holds %s", contents(variables))
	case 1:
		return numeric[0], nil
	}
	return Variable{}, fmt.Errorf("say which variable to read, as FILE:NAME; the file holds %s", contents(variables))
}

func contents(variables []Variable) string {
	const most = 100
	if len(variables) == 0 {
		return "nothing"
	}
	var entries []string
	for _, v := range variables[:min(most, len(variables))] {
		entries = append(entries, v.Label()+" ("+cmp.Or(v.Other, v.Size())+")")
	}
	if len(variables) > most {
		entries = append(entries, fmt.Sprintf("and %d more", len(variables)-most))
	}
	return strings.Join(entries, ", ")
}
