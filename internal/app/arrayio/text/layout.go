package text

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// ErrNoNumbers means that the text is not a table at all.
var ErrNoNumbers = errors.New("no line is a row of numbers")

var indexNames = []string{"", "#", "index", "idx", "id", "row", "unnamed: 0"}

// layout is where in a file the numbers are.
type layout struct {
	dialect
	first   int      // the number of the first line of data
	margin  int      // empty cells at the start of each row
	index   bool     // the next cell names the row
	width   int      // cells of data in a row
	remarks bool     // columns of words follow the data
	names   []string // of the columns of data, if a header gives them
}

// start is the place in a line of the first cell of data.
func (l *layout) start() int {
	if l.index {
		return l.margin + 1
	}
	return l.margin
}

type row struct {
	line
	cells []string
}

// counts reports whether the cells are start, start+1, … written as whole numbers.
func counts(cells []string, start int) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(start+i) {
			return false
		}
	}
	return len(cells) > 0
}

func isWhole(cell string) bool {
	_, err := strconv.Atoi(cell)
	return err == nil
}

func firstCells(rows []row) (cells []string) {
	for _, r := range rows {
		cells = append(cells, r.cells[0])
	}
	return cells
}

// findLayout tells titles, the header and an index column from the data. It drops
// nothing that could be data without being told to.
func findLayout(s survey, o Options) (l layout, err error) {
	if l.dialect, err = findDialect(s.sample, o); err != nil {
		return l, err
	}
	rows := l.divide(s.sample)
	l.remarks = l.separator != ' ' && cutRemarks(rows)
	start, labelled := findData(rows)
	if start < 0 {
		return l, noData(rows)
	}
	above, data := rows[:start], rows[start:]
	if isHeader, err := numberedHeader(above, data, o); err != nil {
		return l, err
	} else if isHeader {
		above, data = rows[:start+1], rows[start+1:]
	} else if err := checkTitles(above, len(data[0].cells), o); err != nil {
		return l, err
	}
	l.first, l.width = data[0].number, len(data[0].cells)
	// A column that is empty from the first row on shows in its header, or in the next row.
	written := len(l.split(nil, data[0].text)) - l.margin
	for _, r := range slices.Concat(above[max(0, len(above)-1):], data[1:min(2, len(data))]) {
		if len(r.cells) > l.width && len(r.cells) <= written && !l.remarks {
			return l, notANumber(l.first, l.margin+l.width, "")
		}
	}
	l.names = l.header(above, s.comments, data)
	for _, r := range above {
		if l.width > 2 && (l.separator != ' ' || len(r.cells) == 2) && namesParts(r.cells) && !namesParts(l.names) {
			return l, fmt.Errorf("line %d names real and imaginary parts in %d cells, but line %d has %d; give each column a name", r.number, len(r.cells), l.first, l.width)
		}
	}
	if l.index, err = hasIndex(l.names, data, labelled, o); l.index {
		if l.width--; l.names != nil {
			l.names = l.names[1:]
		}
	}
	if !slices.ContainsFunc(l.names, func(name string) bool { return !isWhole(name) }) {
		l.names = nil // numbers say nothing of what the columns are
	}
	return l, err
}

// divide splits the lines, and takes off the empty columns on either side.
func (l *layout) divide(sample []line) (rows []row) {
	l.margin = -1
	for _, text := range sample {
		if cells := trimEmpty(l.split(nil, text.text)); len(cells) > 0 {
			rows = append(rows, row{text, cells})
			empty := slices.IndexFunc(cells, func(cell string) bool { return cell != "" })
			if (l.margin < 0 || empty < l.margin) && slices.ContainsFunc(cells, isNumber) {
				l.margin = empty
			}
		}
	}
	l.margin = max(l.margin, 0)
	// Between blanks, the empty cell that starts a pandas header shows only as an indent.
	if l.separator == ' ' && len(rows) > 1 && rows[0].text[0] == ' ' && rows[1].text[0] != ' ' &&
		len(rows[0].cells)+1 == len(rows[1].cells) && counts(rows[0].cells, 0) {
		rows[0].cells = append([]string{""}, rows[0].cells...)
	}
	for i, r := range rows {
		if len(r.cells) > l.margin && len(trimEmpty(r.cells[:l.margin])) == 0 {
			rows[i].cells = r.cells[l.margin:]
		}
	}
	return rows
}

// cutRemarks takes off the last columns if they have a name and hold only words.
func cutRemarks(rows []row) bool {
	first := slices.IndexFunc(rows, func(r row) bool { return len(r.cells) > 1 && isNumber(r.cells[0]) || allNumbers(r.cells) })
	if first < 1 || len(rows)-first < 2 || slices.ContainsFunc(rows[first-1].cells, resemblesNumber) {
		return false
	}
	header, width, widest := rows[first-1].cells, 0, 0
	for _, r := range rows[first:] {
		widest = max(widest, len(r.cells))
		for i := len(r.cells); i > width; i-- {
			if resemblesNumber(r.cells[i-1]) {
				width = i
			}
		}
	}
	if width == widest || widest > len(header) || slices.ContainsFunc(header[width:], hintsAtPart) {
		return false
	}
	for i := first - 1; i < len(rows); i++ {
		rows[i].cells = rows[i].cells[:min(width, len(rows[i].cells))]
	}
	return true
}

// findData returns the first row of numbers or, where every row starts with a
// label, of a label and numbers.
func findData(rows []row) (start int, labelled bool) {
	if start = slices.IndexFunc(rows, func(r row) bool { return allNumbers(r.cells) }); start >= 0 {
		if !slices.ContainsFunc(firstCells(rows[start:]), isNumber) && start+1 < len(rows) {
			labelled = rows[start].cells[0] == "" // under a header such as ",0,1"
		}
		return start, labelled
	}
	if len(rows) < 2 {
		return -1, false
	}
	width := len(rows[len(rows)-1].cells)
	return slices.IndexFunc(rows, func(r row) bool { return len(r.cells) == width && allNumbers(r.cells[1:]) }), true
}

func noData(rows []row) error {
	for _, r := range rows {
		if bad := slices.IndexFunc(r.cells, func(cell string) bool { return !isNumber(cell) }); bad >= 0 && resemblesNumber(r.cells[0]) {
			return notANumber(r.number, bad, r.cells[bad])
		}
	}
	return ErrNoNumbers
}

// numberedHeader decides whether the first row of numbers is a header, as pandas
// writes one for columns without names.
func numberedHeader(above, data []row, o Options) (bool, error) {
	if len(data) < 2 || o.FirstRow == Data {
		return false, nil
	}
	cells, below := data[0].cells, firstCells(data[1:])
	if !isNumber(cells[0]) && len(cells) > 1 {
		indexed := !slices.ContainsFunc(below, func(cell string) bool { return isNumber(cell) && !isWhole(cell) })
		counted := counts(below, 0) || counts(below, 1) || !isNumber(below[0])
		if cells[0] == "" && (counts(cells[1:], 0) && indexed || counted && len(below) > 1) || cells[0] != "" && namesIndexAndCounts(cells) {
			return true, nil
		}
	}
	if len(above) > 0 && len(above[len(above)-1].cells) == len(cells) && (len(cells) > 1 || o.FirstRow == Header || isWord(above[len(above)-1].text)) {
		return false, nil // there is a header already
	}
	if o.FirstRow == Header {
		return true, nil
	}
	// pandas writes a point in every float, so a bare 0 among other whole numbers is data.
	if counts(cells, 0) && (len(cells) > 1 || !slices.ContainsFunc(below, isWhole)) {
		return false, fmt.Errorf("line %d: %s may be data, or the header that pandas writes; say which with --first-row data or --first-row header",
			data[0].number, Quote(data[0].text))
	}
	return false, nil
}

// namesIndexAndCounts recognises a header such as "time,0,1,2".
func namesIndexAndCounts(cells []string) bool {
	return !resemblesNumber(cells[0]) && counts(cells[1:], 0) && (len(cells) > 2 || slices.Contains(indexNames, strings.ToLower(cells[0])))
}

func isWord(s string) bool { return !strings.ContainsAny(strings.TrimSpace(s), " :") }

// checkTitles refuses to skip a line that may be a row of data with a fault in it.
func checkTitles(above []row, width int, o Options) error {
	for _, r := range above {
		if o.FirstRow == Header || len(r.cells) == width && namesIndexAndCounts(r.cells) {
			continue
		}
		weight, fraction := 0, false // of the cells that look like numbers; the first counts twice
		for i, cell := range r.cells {
			if resemblesNumber(cell) {
				weight++
			}
			if isNumber(cell) {
				if fraction = fraction || !isWhole(cell); i == 0 {
					weight++
				}
			}
		}
		if len(r.cells) == width && weight > 0 || 2*weight > len(r.cells) && slices.ContainsFunc(r.cells, isNumber) ||
			width == 1 && len(r.cells) == 2 && fraction && !strings.ContainsAny(r.text, ":=") {
			bad := max(0, slices.IndexFunc(r.cells, func(cell string) bool { return !isNumber(cell) }))
			return fmt.Errorf("%w; if the line is a header or title, add --first-row header", notANumber(r.number, bad, r.cells[bad]))
		}
	}
	return nil
}

// header returns a name for each cell of a row, or nil. Of several lines that fit,
// one that names real and imaginary parts wins, even in a comment, where
// numpy.savetxt puts it; then the first, as units come below names.
func (l *layout) header(above []row, comments []line, data []row) (names []string) {
	var candidates [][]string
	for _, r := range above {
		if len(r.cells) == l.width-1 && (counts(firstCells(data), 0) || counts(firstCells(data), 1) || !isNumber(data[0].cells[0])) && (len(r.cells) > 1 || isWord(r.text)) {
			r.cells = append([]string{""}, r.cells...) // R gives the index no cell in the header
			if len(r.cells) == 2 && len(data) < 3 {
				continue
			}
		}
		if len(r.cells) == l.width {
			if candidates = append(candidates, r.cells); names == nil || l.width == 1 || l.separator == ' ' {
				names = r.cells
			}
		}
	}
	for _, comment := range comments {
		text := strings.TrimLeft(comment.text, "#%/! \t")
		if comment.number < l.first {
			candidates = append(candidates, l.split(nil, text), dialect{separator: ','}.split(nil, text), strings.Fields(text))
		}
	}
	for _, cells := range candidates {
		if len(cells) == l.width && namesParts(cells) {
			return cells
		}
	}
	return names
}

// hasIndex decides whether the first column only names the rows.
func hasIndex(names []string, data []row, labelled bool, o Options) (bool, error) {
	if len(data[0].cells) < 2 || o.FirstColumn == Data {
		return false, nil
	}
	cells := firstCells(data)
	counted := counts(cells, 0) || counts(cells, 1)
	named := names != nil && slices.Contains(indexNames, strings.ToLower(names[0]))
	switch {
	case named && (names[0] == "" || labelled || !slices.ContainsFunc(cells, func(cell string) bool { return !isWhole(cell) })):
		return true, nil
	case labelled && (o.FirstColumn == Index || !slices.ContainsFunc(cells, resemblesNumber)):
		return true, nil
	case labelled:
		return false, fmt.Errorf("%w; if the first column names the rows, add --first-column index", notANumber(data[0].number, 0, cells[0]))
	case !counted || o.FirstColumn == Index:
		return counted, nil
	case len(cells) < 3 || namesParts(names) || names != nil && family(names[0]) == "x":
		return false, nil
	}
	return false, fmt.Errorf("the first column counts %s, …, and may be data or number the rows; say which with --first-column data or --first-column index",
		strings.Join(cells[:3], ", "))
}

func notANumber(line, column int, cell string) error {
	if cell == "" {
		return fmt.Errorf("line %d: cell %d is empty; fill it in, or remove the row", line, column+1)
	}
	return fmt.Errorf("line %d: cell %d, %s, is not a number", line, column+1, Quote(cell))
}
