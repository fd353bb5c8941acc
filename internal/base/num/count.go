package num

import (
	"errors"
	"math"
	"math/big"
	"regexp"
	"strings"
)

// These errors complete "it must be".
var (
	errNotWhole = errors.New("a whole number, such as 1000 or 1e3")
	errTooLarge = errors.New("less than 9.2e18 in size")
)

var decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?$`)

// ParseCount reads a whole number, which may be written as 1e3 or 2.5e6. It never
// rounds. Its error says what the number must be.
func ParseCount(text string) (int, error) {
	if text = strings.TrimSpace(text); !decimal.MatchString(text) {
		return 0, errNotWhole
	}
	exact, ok := new(big.Rat).SetString(text)
	switch {
	case !ok || !exact.IsInt():
		return 0, errNotWhole
	case exact.Num().CmpAbs(big.NewInt(math.MaxInt)) > 0:
		return 0, errTooLarge
	}
	return int(exact.Num().Int64()), nil
}
