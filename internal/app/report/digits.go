package report

import (
	"fmt"
	"regexp"
	"strconv"
)

var quotedOrNumber = regexp.MustCompile(`"[^"]*"|\b([0-9][0-9.]{10,})(e[+-][0-9]+)?`)

// FourDigits shortens the numbers that learning leaves with all their digits.
// A formula, in its quotes, stays as it was typed.
func FourDigits(text string) string {
	return quotedOrNumber.ReplaceAllStringFunc(text, func(match string) string {
		if value, err := strconv.ParseFloat(match, 64); err == nil {
			return fmt.Sprintf("%.4g", value)
		}
		return match
	})
}

// Optional formats a figure that may have no value.
func Optional(format string, v *float64) string {
	if v == nil {
		return "undefined"
	}
	return fmt.Sprintf(format, *v)
}
