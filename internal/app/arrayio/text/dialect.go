package text

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// longestCell bounds the search for a cell's end, which could otherwise take quadratic time.
const longestCell = 1 << 10

// dialect is how a line divides into cells.
type dialect struct {
	separator byte // a space stands for any run of blanks
	joined    bool // between blanks, "1 -2i" is one number
}

// split appends a line's cells, trimmed and unquoted. Quotes and, since (1,2) is a
// number, parentheses keep a cell together.
func (d dialect) split(cells []string, line string) []string {
	if d.separator == ' ' {
		return d.splitAtBlanks(cells, line)
	}
	for {
		skip := 0
		for skip < len(line) && line[skip] == ' ' {
			skip++
		}
		skip += enclosed(line[skip:])
		end := strings.IndexByte(line[skip:], d.separator)
		if end < 0 {
			return append(cells, unquote(line))
		}
		cells, line = append(cells, unquote(line[:skip+end])), line[skip+end+1:]
	}
}

func (d dialect) splitAtBlanks(cells []string, line string) []string {
	first, open := len(cells), false
	for {
		if line = strings.TrimSpace(line); line == "" {
			return cells
		}
		end := enclosed(line)
		for end < len(line) && line[end] != ' ' && line[end] != '\t' {
			end++
		}
		cell := unquote(line[:end])
		line = line[end:]
		// "1 + 2i" and "1+ 2i" are one number.
		next, _, _ := strings.Cut(strings.TrimLeft(line[:min(len(line), longestCell)], " "), " ")
		dangles := cell != "" && isSign(cell[len(cell)-1]) && isImaginary(next)
		if len(cells) > first && len(cells[len(cells)-1]) < longestCell && (open || dangles && len(cell) == 1 || d.joined && continues(cells[len(cells)-1], cell)) {
			cells[len(cells)-1] += " " + cell
		} else {
			cells = append(cells, cell)
		}
		open = dangles
	}
}

// start returns the first cells of a line: as many as it takes to tell the dialect.
func (d dialect) start(l line) []string {
	const enough, spoiled = 1 << 12, 3 // the cut may fall inside "1 + 2i"
	if len(l.text) <= enough {
		return d.split(nil, l.text)
	}
	cells := d.split(nil, l.text[:enough])
	return cells[:max(1, (len(cells)-spoiled)&^1)]
}

// allPairs reports whether every other cell could continue the one before it.
func allPairs(cells []string) bool {
	for pair := range slices.Chunk(cells, 2) {
		if len(pair) < 2 || !continues(pair[0], pair[1]) {
			return false
		}
	}
	return true
}

// isImaginary reports whether s, up to any tab, ends in an imaginary unit.
func isImaginary(s string) bool {
	s, _, _ = strings.Cut(s, "\t")
	return s != "" && strings.IndexByte("ijIJmM", s[len(s)-1]) >= 0
}

// continues reports whether cell could be the imaginary part of the cell before it.
func continues(before, cell string) bool {
	if !isImaginary(cell) || !isSign(cell[0]) || isImaginary(before) {
		return false
	}
	return isNumber(before + cell)
}

// enclosed is the length of the quoted or parenthesised text that s starts with.
func enclosed(s string) int {
	switch s = s[:min(len(s), longestCell)]; {
	case strings.HasPrefix(s, "("):
		return strings.IndexByte(s, ')') + 1
	case strings.HasPrefix(s, `"`):
		for i := 1; i < len(s); i++ {
			if strings.HasPrefix(s[i:], `""`) {
				i++
			} else if s[i] == '"' {
				return i + 1
			}
		}
	}
	return 0
}

func unquote(cell string) string {
	cell = strings.TrimSpace(cell)
	if last := len(cell) - 1; last > 0 && cell[0] == cell[last] && (cell[0] == '"' || cell[0] == '\'') {
		return strings.TrimSpace(strings.ReplaceAll(cell[1:last], `""`, `"`))
	}
	return cell
}

func trimEmpty(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// allNumbers reports whether there is a number, and nothing else but empty cells.
func allNumbers(cells []string) bool {
	var n numbers
	return len(trimEmpty(cells)) > 0 && !slices.ContainsFunc(cells, func(cell string) bool {
		_, _, ok := n.cell(cell)
		return !ok && cell != ""
	})
}

// score says how well the lines read as numbers. A line that starts with a label
// or has a fault still tells which separator is meant.
func (d dialect) score(sample []line) (score int) {
	for _, l := range sample {
		switch cells := d.start(l); {
		case allNumbers(cells):
			score += 4 * sampleLines
		case len(cells) > 1 && allNumbers(cells[1:]) && (d.separator != ' ' || !strings.ContainsAny(cells[0], ",;")):
			score += 2 * sampleLines
		case slices.ContainsFunc(cells, isNumber):
			score++
		}
	}
	return score
}

// findDialect takes the separator under which most lines are numbers.
func findDialect(sample []line, o Options) (dialect, error) {
	best, bestScore := dialect{separator: ' '}, -1
	for _, separator := range []byte("\t;|, ") {
		d := dialect{separator: separator}
		if separator != ' ' && !slices.ContainsFunc(sample, func(l line) bool {
			cells := d.start(l)
			return len(cells) > 1 && slices.ContainsFunc(cells, isNumber)
		}) {
			continue
		}
		if score := d.score(sample); score > bestScore {
			best, bestScore = d, score
		}
	}
	switch best.separator {
	case ',':
		return commaOrDecimal(sample, o)
	case ' ':
		return blankDialect(sample)
	}
	return best, nil
}

var paddedFraction = regexp.MustCompile(`,0\d|^\s*-0,`)

// commaOrDecimal decides whether lines such as "1,5" are two cells or one.
func commaOrDecimal(sample []line, o Options) (dialect, error) {
	commas, blanks := dialect{separator: ','}, dialect{separator: ' '}
	var example line
	var heading []string
	padded := false
	for _, l := range sample {
		cells, s := commas.start(l), strings.TrimSpace(l.text)
		switch {
		case !slices.ContainsFunc(cells, isNumber):
			if example.number == 0 {
				heading = cells
			}
		case len(cells) == 1:
		case !decimalComma.MatchString(s):
			if allNumbers(cells) || len(cells) == 2 && isNumber(cells[1]) {
				return commas, nil
			}
		default:
			if padded = padded || paddedFraction.MatchString(s); example.number == 0 {
				example = l
			}
		}
	}
	switch {
	case example.number == 0 || o.Comma == Separator || len(heading) == 2 && (!padded || namesParts(heading)):
		return commas, nil
	case o.Comma != "" || padded: // nobody writes a whole number as 05 or -0
		return blanks, nil
	case o.TwoColumns == ReIm:
		return commas, nil
	}
	return commas, fmt.Errorf("line %d: %s may be one number or two; say what its comma is with --comma decimal, --comma thousands or --comma separator",
		example.number, Quote(example.text))
}

// blankDialect decides whether "1 -2i" is two cells or one. No cell of its own
// starts with a plus, so "1 +2i" settles it.
func blankDialect(sample []line) (dialect, error) {
	apart, joined := dialect{separator: ' '}, dialect{separator: ' ', joined: true}
	var example line
	for _, l := range sample {
		cells := apart.start(l)
		if !allNumbers(cells) {
			continue
		}
		for i := 1; i < len(cells); i++ {
			if continues(cells[i-1], cells[i]) && cells[i][0] == '+' && cells[i-1][0] != '+' {
				return joined, nil
			}
		}
		if !allPairs(cells) {
			return apart, nil
		}
		example = l
	}
	if example.number != 0 {
		return apart, fmt.Errorf("line %d: in %s, a real and an imaginary part may be one number or two; "+
			"remove the space between them, or put commas between the cells", example.number, Quote(example.text))
	}
	return apart, nil
}
