package text

import (
	"regexp"
	"slices"
	"strings"
)

// Column is one column of values: a column of the file, or two that are the real
// and imaginary parts.
type Column struct {
	Name   string
	Re, Im int // among the columns of data; Im is -1 if there is no such column
}

func (c Column) paired() bool { return c.Im >= 0 }

const (
	realPart = iota + 1
	imaginaryPart
)

var (
	partWords = map[string]int{
		"re": realPart, "real": realPart, "realteil": realPart, "réel": realPart, "réelle": realPart, "inphase": realPart,
		"im": imaginaryPart, "imag": imaginaryPart, "imaginary": imaginaryPart, "imaginärteil": imaginaryPart,
		"imaginaire": imaginaryPart, "quadrature": imaginaryPart,
	}

	words    = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\pL+|\d+`)
	unit     = regexp.MustCompile(`\s+\(.*\)$|\s*\[.*\]$`)
	numbered = regexp.MustCompile(`_\d+$`)
	polar    = regexp.MustCompile(`(?i)^(phase|angle|arg|phi)\b`)

	// What instruments write.
	polarUnits = regexp.MustCompile(`(?i)[(\[](db|mag)[)\]]\n.*[(\[](deg|rad|phase)[)\]]`)
	sParameter = regexp.MustCompile(`(^|_)([Ss])_(\d\d)$`)
	sweepAxis  = regexp.MustCompile(`(?i)^(f|freq|frequency|t|time|stimulus)([^\pL]|$)`)
)

// part finds which part a name such as Re(y), y_imag or "real part 2" stands for,
// and what remains of the name.
func part(name string) (which int, stem string) {
	var rest []string
	for _, word := range words.FindAllString(name, -1) {
		if p := partWords[strings.ToLower(word)]; p != 0 && which == 0 {
			which = p
		} else if !strings.EqualFold(word, "part") && !strings.EqualFold(word, "partie") {
			rest = append(rest, word)
		}
	}
	if len(rest) == 0 || isWhole(rest[0]) {
		rest = append([]string{"x"}, rest...)
	}
	return which, sParameter.ReplaceAllString(strings.Join(rest, "_"), "$1$2$3")
}

// pairUp joins the columns whose names make them the parts of one number.
func pairUp(names []string) (columns []Column) {
	type key struct {
		which int
		stem  string
	}
	waiting := map[key]int{}
	iq := slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(unit.ReplaceAllString(name, ""), "q") })
	for i, name := range names {
		bare := unit.ReplaceAllString(name, "")
		which, stem := part(bare)
		if which == 0 { // in "S21 (REAL)" the brackets hold no unit
			which, stem = part(name)
		}
		if iq && strings.EqualFold(bare, "i") {
			which, stem = realPart, "x"
		} else if iq && strings.EqualFold(bare, "q") {
			which, stem = imaginaryPart, "x"
		}
		other := key{realPart + imaginaryPart - which, stem}
		if at, found := waiting[other]; found && which != 0 {
			delete(waiting, other)
			if columns[at].Name, columns[at].Im = stem, i; which == realPart {
				columns[at].Re, columns[at].Im = i, columns[at].Re
			}
			continue
		}
		waiting[key{which, stem}] = len(columns)
		columns = append(columns, Column{name, i, -1})
	}
	return columns
}

// family is the name that the columns x_1, x_2, … share.
func family(name string) string { return numbered.ReplaceAllString(name, "") }

// Group is a set of columns that can be read as one array.
type Group struct {
	Name    string // empty for columns of several names
	Columns []Column
}

// group gathers the columns by family, and picks those that the file stands for
// when none is named. It picks none if that would be a guess.
func group(columns []Column) (groups []Group, main []Column) {
	at := map[string]int{}
	var paired []Column
	for _, c := range columns {
		name := family(c.Name)
		if _, known := at[name]; !known {
			at[name] = len(groups)
			groups = append(groups, Group{Name: name})
		}
		groups[at[name]].Columns = append(groups[at[name]].Columns, c)
		if c.paired() {
			paired = append(paired, c)
		}
	}
	x, hasX := at["x"]
	_, hasVariance := at["variance"]
	switch {
	case hasX && hasVariance && len(groups) == 2, hasX && len(paired) > 0 && slices.Equal(paired, groups[x].Columns):
		return groups, groups[x].Columns
	case len(paired) == 0 || len(paired) == len(columns):
		return groups, columns
	case len(groups) == 2 && len(paired) == len(columns)-1 && !columns[0].paired() && sweepAxis.MatchString(columns[0].Name):
		return groups, paired
	}
	return groups, nil
}

func namesParts(names []string) bool { return slices.ContainsFunc(pairUp(names), Column.paired) }

// namesPolar reports whether the columns seem to hold a modulus and a phase.
func namesPolar(names []string) bool {
	return len(names) == 2 && polar.MatchString(names[1]) || polarUnits.MatchString(strings.Join(names, "\n"))
}

func hintsAtPart(name string) bool {
	which, _ := part(name)
	name = strings.ToLower(name)
	return which != 0 || strings.Contains(name, "imag") || strings.Contains(name, "real") || strings.HasSuffix(name, "im")
}

// hintsAtComplex reports whether the names of two columns leave room for their being
// one complex column. Names that differ only at the end, as Var1 and Var2 or yr and
// yi do, say nothing against it, unless they are those of a result.
func hintsAtComplex(names []string) bool {
	if names == nil || slices.ContainsFunc(names, hintsAtPart) {
		return true
	}
	if names[0] == "x_1" || names[0] == "variance_1" {
		return false
	}
	first, second := strings.ToLower(names[0]), strings.ToLower(names[1])
	return slices.ContainsFunc([]string{"01", "12", "ri"}, func(ends string) bool {
		stem, found := strings.CutSuffix(first, ends[:1])
		return found && second == stem+ends[1:]
	})
}
