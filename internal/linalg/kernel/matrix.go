package kernel

// Matrix is a dense matrix in row-major order. Words holds Rows×Cols numbers,
// or, if it is complex, as many (real, imaginary) pairs. Neither size is zero.
// A matrix that [Matrix.Narrow] made has no Words.
type Matrix struct {
	Rows, Cols int
	Complex    bool
	Words      []float64

	narrow *narrowed
}

// parts is the number of words in an entry.
func (m *Matrix) parts() int {
	if m.Complex {
		return 2
	}
	return 1
}

// At returns an entry.
func (m *Matrix) At(row, col int) complex128 {
	k := row*m.Cols + col
	switch n := m.narrow; {
	case n != nil && m.Complex:
		return complex(float64(n.words[2*k])*n.rowUnits[row]*n.colUnits[col], float64(n.words[2*k+1])*n.rowUnits[row]*n.colUnits[col])
	case n != nil:
		return complex(float64(n.words[k])*n.rowUnits[row]*n.colUnits[col], 0)
	case m.Complex:
		return complex(m.Words[2*k], m.Words[2*k+1])
	}
	return complex(m.Words[k], 0)
}

// IsReal reports whether every imaginary part is zero.
func (m *Matrix) IsReal() bool {
	return !m.Complex || oddAreZero(m.Words) && (m.narrow == nil || oddAreZero(m.narrow.words))
}

func oddAreZero[T word](words []T) bool {
	for i := 1; i < len(words); i += 2 {
		if words[i] != 0 {
			return false
		}
	}
	return true
}

// IsNarrow reports whether the entries are stored in single precision.
func (m *Matrix) IsNarrow() bool { return m.narrow != nil }
