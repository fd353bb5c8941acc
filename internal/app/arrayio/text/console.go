package text

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// The lines that MATLAB and Octave print around a matrix.
var (
	prompt      = regexp.MustCompile(`^(?:(?:K|EDU)?>>|octave(?:[-.\w]*)(?::\d+)?>)`)
	assignment  = regexp.MustCompile(`^([A-Za-z][\w.]*(?:[({][\d:,]+[)}][\w.]*)*)\s*=\s*(.*)$`)
	columnBlock = regexp.MustCompile(`(?i)^Columns?\s+(\d+)(?:\s+(?:through|and|to)\s+(\d+))?:?$`)
	classLine   = regexp.MustCompile(`^(?:(?:Diagonal|Permutation) Matrix|\d+[×x]\d+(?: [a-z]\w*)*|single|logical|u?int\d+)$`)
	statedSize  = regexp.MustCompile(`^(\d+)[×x](\d+)(?: |$)`)
	sparseLine  = regexp.MustCompile(`^\(\d+, ?\d+\)\s+[^\s(]|^Compressed Column Sparse`)

	errSparseDisplay = errors.New("it shows a sparse matrix as a list; paste full(A), or save it as .mat")
)

// Display is one array as a console showed it.
type Display struct {
	Name string
	Table
}

// ReadConsole reads what was pasted from MATLAB's or Octave's console. It returns
// nothing for other text.
func ReadConsole(f *File) ([]Display, error) {
	// A name or a prompt may also be the title of a table. A factor or a block cannot.
	var likely, certain bool
	for line := range strings.Lines(f.Head) {
		line = consoleLine(plain([]byte(line)))
		name, block := assignment.FindStringSubmatch(line), columnBlock.FindStringSubmatch(line)
		likely = likely || prompt.MatchString(line) || name != nil && (name[2] == "" || classLine.MatchString(name[2]) || !strings.Contains(strings.TrimSpace(f.Head), "\n"))
		certain = certain || isFactor(line) || name != nil && isFactor(name[2]) || block != nil && block[2] != ""
	}
	if !likely && !certain {
		return nil, nil
	}
	var c console
	err := buffer.Check(8 * float64(f.Size()))
	if err == nil {
		err = c.read(f.Lines())
	}
	if err != nil && (certain || errors.Is(err, errSparseDisplay)) {
		return nil, err
	} else if err != nil {
		c.displays = nil
	}
	return c.displays, nil
}

func consoleLine(s string) string {
	s = strings.ReplaceAll(s, string(noBreakSpace), " ")
	return strings.TrimSpace(content(s))
}

// console gathers displays, line by line.
type console struct {
	displays []Display
	started  bool // the titles are over
	matrix
}

// matrix is the display that is being read.
type matrix struct {
	name      string
	size      string // as the console stated it, if it did
	exponent  int    // of the common factor
	rows      [][]complex128
	isComplex bool
	closed    bool // it had its value on the line of its name

	// The current block has the columns from left up to right, which is 0 if no heading gave it.
	left, right, row int
}

func (c *console) read(lines *Lines) error {
	for lines.Next() {
		if line := consoleLine(lines.Text()); line != "" {
			if err := c.take(line); err != nil {
				return lines.Errorf("%w", err)
			}
		}
	}
	if err := c.finish(); err != nil {
		return lines.Errorf("%w", err)
	}
	return lines.Err()
}

func (c *console) take(line string) (err error) {
	name, block := assignment.FindStringSubmatch(line), columnBlock.FindStringSubmatch(line)
	exponent, factor, badFactor := commonFactor(line)
	cells := dialect{separator: ' ', joined: true}.split(nil, line)
	switch {
	case prompt.MatchString(line):
		return c.finish()
	case name != nil:
		if err := c.finish(); err != nil {
			return err
		}
		c.name, c.started = name[1], true
		value := name[2]
		c.noteSize(value)
		if value == "" || classLine.MatchString(value) {
			return nil
		}
		if isNumber(value) || isFactor(value) {
			err = c.take(value)
		}
		c.closed = !isFactor(value)
		return err
	case sparseLine.MatchString(line):
		return errSparseDisplay
	case factor:
		if badFactor == nil && (c.rows != nil || c.exponent != 0) {
			return fmt.Errorf("%s is not the one factor at the head of a matrix", Quote(line))
		}
		c.exponent, c.started = exponent, true
		return badFactor
	case block != nil:
		c.started = true
		return c.startBlock(block[1], block[2])
	case c.rows == nil && classLine.MatchString(line):
		if c.name != "" {
			c.noteSize(line)
		}
		return nil
	case !c.started && !resemblesNumber(cells[0]):
		return nil
	}
	c.started = true
	return c.addRow(cells)
}

func (m *matrix) noteSize(text string) {
	if found := statedSize.FindStringSubmatch(text); found != nil {
		m.size = found[1] + "×" + found[2]
	}
}

func (m *matrix) startBlock(first, last string) error {
	if err := m.checkBlock(); err != nil {
		return err
	}
	left, _ := strconv.Atoi(first)
	right, _ := strconv.Atoi(last)
	if left != m.right+1 || m.right == 0 && m.rows != nil {
		return fmt.Errorf("the block starts at column %s, but column %d is due; paste the whole matrix, once", first, m.right+1)
	}
	m.left, m.right, m.row = left-1, max(left, right), 0
	return nil
}

func (m *matrix) checkBlock() error {
	if m.right > 0 && (m.row == 0 || m.row != len(m.rows)) {
		return fmt.Errorf("the block of columns %d to %d has %d rows, and the first has %d; paste the whole matrix", m.left+1, m.right, m.row, len(m.rows))
	}
	return nil
}

func (m *matrix) addRow(cells []string) error {
	values := make([]complex128, len(cells))
	for i, cell := range cells {
		z, isComplex, ok := new(numbers).cell(cell)
		if !ok || strings.Contains(cell, ",") {
			return fmt.Errorf("cell %d, %s, is not a number as MATLAB and Octave show one", i+1, Quote(cell))
		}
		values[i], m.isComplex = complex(shift(real(z), m.exponent), shift(imag(z), m.exponent)), m.isComplex || isComplex
	}
	width := m.right - m.left
	if m.right == 0 {
		if width = len(cells); m.rows != nil {
			width = len(m.rows[0])
		}
	}
	switch {
	case m.closed:
		return fmt.Errorf("more numbers follow the value of %s", m.name)
	case len(cells) != width:
		return fmt.Errorf("it has %d numbers, and should have %d, so the paste is cut off or its lines are wrapped", len(cells), width)
	case m.left == 0:
		m.rows = append(m.rows, values)
	case m.row < len(m.rows):
		m.rows[m.row] = append(m.rows[m.row], values...)
	}
	m.row++
	return nil
}

// shift returns x·10^exponent as if it had been written so, which a product can miss by a bit.
func shift(x float64, exponent int) float64 {
	if exponent == 0 || math.IsNaN(x) || math.IsInf(x, 0) {
		return x
	}
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'f', -1, 64)+"e"+strconv.Itoa(exponent), 64)
	return x
}

func (c *console) finish() error {
	m := c.matrix
	c.matrix = matrix{}
	if m.rows == nil && m.exponent != 0 {
		return errors.New("no numbers follow the common factor; paste the whole matrix")
	}
	if err := m.checkBlock(); err != nil || m.rows == nil {
		return err
	}
	if shown := fmt.Sprintf("%d×%d", len(m.rows), len(m.rows[0])); m.size != "" && m.size != shown {
		return fmt.Errorf("%s is said to be %s, but %s is shown; paste the whole matrix, or save it as .mat", m.name, m.size, shown)
	}
	d := Display{m.name, Table{Rows: len(m.rows), Width: len(m.rows[0]), Complex: m.isComplex}}
	for _, z := range slices.Concat(m.rows...) {
		if d.Words = append(d.Words, real(z)); d.Complex {
			d.Words = append(d.Words, imag(z))
		}
	}
	d.Main = plainColumns(d.Width)
	c.displays = append(c.displays, d)
	return nil
}
