package num

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

var (
	// Spaces go only beside a sign or bracket: "1 5" must not become 15.
	spacedSymbol = regexp.MustCompile(`[\s\p{Zs}]*([-+()])[\s\p{Zs}]*`)
	bareUnit     = regexp.MustCompile(`(^|[-+(])i(\)?)$`)
	spellings    = strings.NewReplacer("−", "-", "j", "i")
)

// ParseComplex reads a finite number as people type it: 2, -3i, 1 - 0.5i or (1+2j).
func ParseComplex(text string) (complex128, error) {
	text = spacedSymbol.ReplaceAllString(spellings.Replace(strings.ToLower(strings.TrimSpace(text))), "$1")
	z, err := strconv.ParseComplex(bareUnit.ReplaceAllString(text, "${1}1i$2"), 128)
	if err == nil && !Finite(z) {
		err = errors.New("not finite")
	}
	return z, err
}
