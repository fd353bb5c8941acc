package text

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// The values of the fields of Options.
const (
	Decimal   = "decimal"
	Thousands = "thousands"
	Separator = "separator"
	ReIm      = "re-im"
	RealPair  = "real"
	Header    = "header"
	Index     = "index"
	Data      = "data"
)

// Options settle what a table leaves open. With the zero value, such a table is
// refused, in a message that names the flag of the same name.
type Options struct {
	Comma       string // in 1,234: Decimal, Thousands or Separator
	TwoColumns  string // two real columns without names: ReIm or RealPair
	FirstRow    string // Header or Data
	FirstColumn string // one that counts the rows: Index or Data
}

// Table is the numbers of a text file.
type Table struct {
	Rows, Width int
	Complex     bool
	Polar       bool      // the header names a modulus and a phase
	Words       []float64 // row by row; (real, imaginary) pairs if Complex

	Groups []Group  // what a header names
	Main   []Column // what the file stands for; nil if a group must be named
}

type line struct {
	number int
	text   string
}

// sampleLines is the most that the layout is told from.
const sampleLines = 300

// survey is what a first, quick pass learns.
type survey struct {
	sample   []line // the first lines that are neither blank nor comments
	comments []line // the last few before those
	last     line
	count    int // of lines that may be data
}

// instrumentMark reports whether a line is one of those with which network analysers frame their data.
func instrumentMark(line string) bool {
	line = strings.Trim(line, ",; \t\"")
	return strings.HasPrefix(line, "!") || line == "END" || line == "BEGIN" || strings.HasPrefix(line, "BEGIN CH")
}

// content returns what a line holds besides a comment. A spreadsheet's #DIV/0! is no comment.
func content(s string) string {
	trimmed := strings.TrimSpace(s)
	if strings.HasPrefix(trimmed, "%") || strings.HasPrefix(trimmed, "//") || instrumentMark(trimmed) {
		return ""
	}
	if at := strings.IndexByte(s, '#'); at >= 0 && !spreadsheetError.MatchString(s[at:]) && (trimmed[0] == '#' || s[at-1] == ' ' || s[at-1] == '\t') {
		s = s[:at]
	}
	if trimmed != `""` && strings.Trim(s, " \t,;\"\u00a0") == "" { // "" is how pandas writes a missing value in a single column
		return ""
	}
	return s
}

func surveyFile(f *File) (s survey, err error) {
	const sampleBytes, fewestLines, keptComments = 1 << 17, 4, 4
	lines, size := f.Lines(), 0
	var last []byte
	for lines.Next() {
		if len(s.sample) < fewestLines || len(s.sample) < sampleLines && size < sampleBytes {
			if text := lines.Text(); content(text) != "" {
				s.sample, size = append(s.sample, line{lines.Number, content(text)}), size+len(text)
				s.count++
			} else if len(s.sample) < fewestLines && strings.TrimSpace(text) != "" {
				s.comments = append(s.comments[max(0, len(s.comments)-keptComments):], line{lines.Number, text})
			}
		} else if len(bytes.TrimSpace(lines.Bytes())) > 0 {
			last, s.last.number = append(last[:0], lines.Bytes()...), lines.Number
			s.count++
		}
	}
	s.last.text = content(plain(last))
	return s, lines.Err()
}

// ReadTable reads rows of numbers, with whatever titles, header, index and comments surround them.
func ReadTable(f *File, o Options) (*Table, error) {
	s, err := surveyFile(f)
	if err != nil {
		return nil, err
	}
	l, err := findLayout(s, o)
	if err != nil {
		return nil, err
	}
	if s.last.text != "" { // a file that is cut off shows here, before the wait for the rest
		if _, err := l.data(l.split(nil, s.last.text), s.last.number); err != nil {
			return nil, err
		}
	}
	t := &Table{Width: l.width}
	// A cell takes two bytes at least, whatever a wide first row suggests.
	if t.Words, err = buffer.New(int(min(float64(s.count)*float64(l.width), float64(f.Size()/2+1)))); err != nil {
		return nil, fmt.Errorf("the table is too large: %w", err)
	}
	var n numbers
	if o.Comma == Thousands {
		n.thousands = ","
	}
	// Only in a file that has decimal commas can the flag mean that points mark thousands.
	if err = t.fill(f.Lines(), l, &n, o); err != nil && o.Comma == Decimal && n.point != "" && n.comma+n.doubtful != "" {
		t.Rows = 0
		err = t.fill(f.Lines(), l, &numbers{thousands: "."}, o)
	}
	if err != nil {
		return nil, err
	}
	return t, t.nameColumns(l.names, o)
}

// data returns those cells of a row that hold its numbers.
func (l *layout) data(cells []string, number int) ([]string, error) {
	start := l.start()
	if end := start + l.width; l.remarks && len(cells) > end && !slices.ContainsFunc(cells[end:], isNumber) {
		cells = cells[:end]
	}
	filled := len(trimEmpty(cells))
	switch {
	case filled < start+l.width && len(cells) > filled:
		return nil, notANumber(number, filled, "")
	case filled == 1 && !resemblesNumber(cells[0]):
		return nil, notANumber(number, 0, cells[0])
	case filled != start+l.width:
		return nil, fmt.Errorf("line %d has %d cells, but line %d has %d; every row needs as many, so a cell is empty or extra, or the file is cut off",
			number, filled, l.first, start+l.width)
	case len(trimEmpty(cells[:l.margin])) > 0:
		return nil, notANumber(l.first, 0, "")
	}
	return cells[start:filled], nil
}

func (t *Table) fill(lines *Lines, l layout, n *numbers, o Options) error {
	var cells []string
	var doubtfulLine, commaLine int
	t.Words = t.Words[:0]
	for lines.Next() {
		text := content(lines.Text())
		if lines.Number < l.first || text == "" {
			continue
		}
		cells = l.split(cells[:0], text)
		data, err := l.data(cells, lines.Number)
		if err != nil {
			return err
		}
		for i, cell := range data {
			z, isComplex, ok := n.cell(cell)
			if !ok {
				return notANumber(lines.Number, l.start()+i, cell)
			}
			if isComplex && !t.Complex {
				if err := t.widen(); err != nil {
					return err
				}
			}
			if t.Words = append(t.Words, real(z)); t.Complex {
				t.Words = append(t.Words, imag(z))
			}
		}
		if t.Rows++; doubtfulLine == 0 && n.doubtful != "" {
			doubtfulLine = lines.Number
		}
		if commaLine == 0 && n.comma != "" {
			commaLine = lines.Number
		}
	}
	switch {
	case n.comma != "" && n.point != "":
		return fmt.Errorf("line %d: %s has a decimal comma, but %s has a point; if the point marks thousands, add --comma decimal", commaLine, Quote(n.comma), Quote(n.point))
	case n.doubtful != "" && n.point != "":
		return fmt.Errorf("line %d: %s has a comma, but %s has a decimal point; if the comma marks thousands, add --comma thousands", doubtfulLine, Quote(n.doubtful), Quote(n.point))
	case n.doubtful != "" && n.comma == "" && o.Comma != Decimal:
		return fmt.Errorf("line %d: the comma in %s may mark decimals or thousands; say which with --comma decimal or --comma thousands", doubtfulLine, Quote(n.doubtful))
	case n.comma != "" && n.thousands == ",":
		return fmt.Errorf("line %d: %s has a decimal comma, which does not fit --comma thousands", commaLine, Quote(n.comma))
	}
	return lines.Err()
}

// widen makes the numbers read so far complex.
func (t *Table) widen() error {
	words, err := buffer.New(cap(t.Words), 2)
	if err != nil {
		return fmt.Errorf("the table is too large: %w", err)
	}
	for i, x := range t.Words {
		words[2*i] = x
	}
	t.Words, t.Complex = words[:2*len(t.Words)], true
	return nil
}

// AmbiguousColumns is the refusal of two columns that nothing explains.
const AmbiguousColumns = "its two columns may be the real and imaginary parts of one, or two real columns; " +
	"say which with --two-columns re-im or --two-columns real, or give it the header re,im"

func plainColumns(count int) (columns []Column) {
	for i := range count {
		columns = append(columns, Column{Re: i, Im: -1})
	}
	return columns
}

func (t *Table) nameColumns(names []string, o Options) error {
	columns := pairUp(names)
	if t.Complex && slices.ContainsFunc(columns, Column.paired) {
		return errors.New("the header names real and imaginary parts, but some cells are complex themselves; write the numbers one way")
	}
	if t.Groups, t.Main = group(columns); names == nil {
		t.Main = plainColumns(t.Width)
	}
	switch t.Polar = namesPolar(names); {
	case t.Complex || o.TwoColumns == RealPair:
	case len(t.Main) == t.Width && t.Polar:
		if t.Main = nil; t.Width == 2 {
			return errors.New("its columns look like a modulus and a phase; save re and im instead, or add --two-columns real if they are two real columns")
		}
	case t.Width != 2 || len(t.Main) != 2:
	case o.TwoColumns == ReIm && (len(t.Groups) != 1 || hintsAtComplex(names)):
		t.Groups, t.Main = nil, []Column{{Re: 0, Im: 1}}
	case hintsAtComplex(names):
		return errors.New(AmbiguousColumns)
	}
	return nil
}
