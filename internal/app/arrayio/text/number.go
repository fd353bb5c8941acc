package text

import (
	"regexp"
	"strconv"
	"strings"
)

// Real reads a real number with a decimal point. It knows Fortran's 1D-3, and NA for NaN.
func Real(s string) (float64, bool) {
	if s == "" || strings.IndexByte(s, '_') >= 0 {
		return 0, false
	}
	x, err := strconv.ParseFloat(s, 64)
	if err == nil {
		return x, true
	}
	if s == "NA" || strings.EqualFold(s[1:], "nan") && isSign(s[0]) {
		s = "NaN"
	} else if d := strings.IndexAny(s, "dD"); d > 0 {
		s = s[:d] + "e" + s[d+1:]
	}
	x, err = strconv.ParseFloat(s, 64)
	return x, err == nil
}

// Pair reads a complex number written as (re,im).
func Pair(s string) (z complex128, ok bool) {
	if len(s) < 2 || s[0] != '(' || s[len(s)-1] != ')' {
		return 0, false
	}
	first, second, found := strings.Cut(s[1:len(s)-1], ",")
	if !found {
		return 0, false
	}
	re, okRe := Real(strings.TrimSpace(first))
	im, okIm := Real(strings.TrimSpace(second))
	return complex(re, im), okRe && okIm
}

func isSign(c byte) bool { return c == '+' || c == '-' }

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

// numbers reads the cells of one file, and keeps the evidence on what its commas mean.
type numbers struct {
	thousands string // the mark, if any, that makes 1,234 or 1.234 a whole number

	point, comma string // the first numbers seen that must have a decimal point, and a decimal comma
	doubtful     string // the first, such as 1,234, whose comma could be either
}

// cell reads a real or complex number in any spelling.
func (n *numbers) cell(s string) (z complex128, isComplex, ok bool) {
	if s == "" {
		return 0, false, false
	}
	if s[0] == '(' && s[len(s)-1] == ')' {
		if z, ok := Pair(s); ok {
			return z, true, true
		}
		s = strings.TrimSpace(s[1 : len(s)-1])
		z, ok := n.complex(s)
		return z, true, ok
	}
	switch s[len(s)-1] {
	case 'i', 'j', 'I', 'J', 'm', 'M':
		z, ok := n.complex(s)
		return z, true, ok
	case 'e', 'E':
		isTrue := strings.EqualFold(s, "true")
		if isTrue {
			z = 1
		}
		return z, false, isTrue || strings.EqualFold(s, "false")
	}
	x, ok := n.real(s)
	return complex(x, 0), false, ok
}

// complex reads a+bi or bi, where the unit is i, j or im.
func (n *numbers) complex(s string) (complex128, bool) {
	body := s[:max(0, len(s)-2)]
	if !strings.EqualFold(s[len(body):], "im") {
		if s == "" || strings.IndexByte("ijIJ", s[len(s)-1]) < 0 {
			return 0, false
		}
		body = s[:len(s)-1]
	}
	body = strings.TrimSuffix(body, "*")
	at := len(body) - 1 // of the sign between the parts, which is not an exponent's
	for at > 0 && (!isSign(body[at]) || strings.IndexByte("eEdD", body[at-1]) >= 0) {
		at--
	}
	if at < 0 {
		return 0, false
	}
	first, second, negative := strings.TrimSpace(body[:at]), body[at:], false
	if isSign(second[0]) {
		second, negative = strings.TrimSpace(second[1:]), second[0] == '-'
		first = strings.TrimSpace(strings.TrimSuffix(first, "+")) // printf("%g+%gi") gives 1+-2i
	}
	re, im, okRe, okIm := 0.0, 1.0, true, true
	if first != "" {
		re, okRe = n.real(first)
	}
	if second != "" {
		im, okIm = n.real(second)
	}
	if negative {
		im = -im
	}
	return complex(re, im), okRe && okIm
}

var (
	// grouped matches digits in threes, and captures the mark between them and any decimal mark.
	grouped      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?:(,)\d{3})+|(?:(\.)\d{3})+|(?:(['\x{a0}])\d{3})+)(?:([.,])\d+)?$`)
	decimalComma = regexp.MustCompile(`^[-+]?\d+,\d+(?:[eE][-+]?\d+)?$`)
)

func (n *numbers) real(s string) (float64, bool) {
	comma := strings.IndexByte(s, ',')
	if comma < 0 && (n.thousands != "." || strings.IndexByte(s, '.') < 0) {
		if x, ok := Real(s); ok {
			if n.point == "" && strings.IndexByte(s, '.') >= 0 {
				n.point = s
			}
			return x, true
		}
	} else if n.comma != "" && comma > 0 && comma+1 < len(s) && isDigit(s[comma+1]) && n.thousands != "," {
		if x, ok := Real(s[:comma] + "." + s[comma+1:]); ok { // the matter is settled, so spare the patterns
			return x, true
		}
	}
	var between, decimal string
	if marks := grouped.FindStringSubmatch(s); marks != nil {
		between, decimal = marks[1]+marks[2]+marks[3], marks[4]
	}
	switch simple := decimalComma.MatchString(s); {
	case simple && between == "":
		return n.withMark(s, s, ",")
	case simple && n.thousands != ",":
		if n.doubtful == "" {
			n.doubtful = s
		}
		return Real(strings.Replace(s, ",", ".", 1))
	case between == decimal:
		return 0, false
	case between == ",":
		decimal = "."
	case between == ".":
		decimal = ","
	}
	return n.withMark(s, strings.ReplaceAll(s, between, ""), decimal)
}

// withMark reads digits whose decimal mark is known, and notes the cell as evidence.
func (n *numbers) withMark(cell, digits, mark string) (float64, bool) {
	if mark == "." && n.point == "" {
		n.point = cell
	} else if mark == "," && n.comma == "" {
		n.comma = cell
	}
	return Real(strings.Replace(digits, ",", ".", 1))
}

func isNumber(cell string) bool {
	_, _, ok := new(numbers).cell(cell)
	return ok
}

var (
	numberLike       = regexp.MustCompile(`^[-+(\[{'$€£<>=~ ]*[.,]?\d|^[-.?]+$|^(?i:n/?a|null|none|missing|error)$|^[-+]?[Ol][.,]\d`)
	spreadsheetError = regexp.MustCompile(`^#(N/A|NV\b|[A-Z/0]+[!?])`)
)

// resemblesNumber reports whether a cell is a number, a mistyped one or a mark for a missing one.
func resemblesNumber(cell string) bool {
	return isNumber(cell) || numberLike.MatchString(cell) || spreadsheetError.MatchString(cell)
}
