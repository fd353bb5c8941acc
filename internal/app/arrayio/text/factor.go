package text

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strings"
)

// A console writes the common factor of a matrix as 1.0e-03 *. MATLAB's Live Editor raises the
// exponent, which a paste turns into 10-3 ×, 10⁻³ × or 10^{-3} \times; and 10³ into 103.
const (
	timesSign   = `(?:\.?\*|[×✕✖⨯·⋅∙]|Ã—|\\times|\\cdot)`
	markedPower = `10 ?(?:(?:\^|\*\*) ?[({]? ?([-+]? ?\d{1,3}) ?[)}]?|([-+] ?\d{1,3}))`
	anyPower    = `(?:` + markedPower + `|10 ?([1-9]\d?)|(1(?:[.,]0*)?[eE][-+]?\d+))`
)

var (
	superscripts = strings.NewReplacer("⁻", "-", "⁺", "+", "⁰", "0", "¹", "1", "²", "2", "³", "3", "⁴", "4", "⁵", "5", "⁶", "6", "⁷", "7", "⁸", "8", "⁹", "9", "$", "")
	raised       = regexp.MustCompile(`10 ?([⁻⁺⁰¹²³⁴-⁹])`)

	// Each of these has the groups of anyPower, or the first of them.
	factorForms = []*regexp.Regexp{
		regexp.MustCompile(`^` + anyPower + ` ?(?:` + timesSign + `|[xX])$`),
		regexp.MustCompile(`^` + timesSign + ` ?` + anyPower + `$`),
		regexp.MustCompile(`^[xX] ?` + markedPower + `$`), // x101 may name a column
		regexp.MustCompile(`^Common scale factor is ()()()(\S+)$`),
	}

	// factorLike matches the other lines whose loss, as a title, could change the scale.
	// No row of numbers is among them, as 10 -3 and 10-3i are not.
	factorLike = regexp.MustCompile(`^(?:×|[\d.][\d.^(){}eE+-]* ?` + timesSign + `|` + timesSign + ` ?[\d.][\d.^(){}eE+-]*|` +
		`10(?:\^|\*\*|[-+])[-+({]*\d{1,3}[)}]? ?[?\x{80}-\x{10ffff}]{0,3}|` + anyPower + ` ?` + timesSign + ` [-+ ]*\d*\.\d.*)$`)

	sizeFirst = regexp.MustCompile(`^\d+[×x]\d+(?: [a-z]\w+)* `)
)

// commonFactor returns the exponent of a line that is a factor, perhaps after the matrix's size.
// Its error is for one that looks like a factor, and is no power of ten in a known spelling.
func commonFactor(line string) (exponent int, found bool, err error) {
	s := strings.Trim(line, ",; \t\"") // as a spreadsheet saves it
	const longest = 80
	if s = s[:min(len(s), longest)]; !strings.HasPrefix(s, "10") && strings.Trim(s, "0123456789.,;eEij+- \t") == "" {
		return 0, false, nil // most rows are spared the patterns
	}
	s = superscripts.Replace(raised.ReplaceAllString(s, "10^$1"))
	s = sizeFirst.ReplaceAllString(strings.Join(strings.Fields(s), " "), "")
	refusal := fmt.Errorf("%s looks like a common factor, but not a power of ten on a line of its own; write it as 1e-3 *, or remove it", Quote(line))
	for _, form := range factorForms {
		groups := append(form.FindStringSubmatch(s), "", "", "", "", "")
		if groups[0] == "" {
			continue
		}
		if digits := cmp.Or(groups[1:4]...); digits != "" {
			groups[4] = "1e" + strings.ReplaceAll(digits, " ", "")
		}
		x, _ := Real(strings.Replace(groups[4], ",", ".", 1))
		if exponent = int(math.Round(math.Log10(x))); x <= 0 || math.IsInf(x, 0) || shift(1, exponent) != x {
			return 0, true, refusal
		}
		return exponent, true, nil
	}
	if factorLike.MatchString(s) {
		return 0, true, refusal
	}
	return 0, false, nil
}

func isFactor(line string) bool {
	_, found, _ := commonFactor(line)
	return found
}
