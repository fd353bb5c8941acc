package text

import (
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// Meter is written a text, and fails as soon as that has more numbers than memory
// could hold, or too long a line. It keeps none of it.
type Meter struct {
	numbers, line int
	inCell        bool
}

func (m *Meter) Write(b []byte) (int, error) {
	numbers, line, inCell := m.numbers, m.line, m.inCell
	for _, c := range b {
		switch line++; {
		case c == 0: // the upper half of a wide character
			line--
		case c > ';' && c != '|' || c > ' ' && c < '0' && c != ',':
		case isDigit(c):
			if !inCell {
				numbers, inCell = numbers+1, true
			}
		case c == '\n' || c == '\r':
			line, inCell = 0, false
		case c != ':':
			inCell = false
		}
	}
	m.numbers, m.line, m.inCell = numbers, line, inCell
	if line > maxLine {
		return 0, errors.New("it has a line of over 1 GB; save the array as .npy or .mat")
	}
	if err := buffer.Check(8 * float64(numbers)); err != nil {
		return 0, fmt.Errorf("its text is too long, with %.3g numbers or more: %w", float64(numbers), err)
	}
	return len(b), nil
}
