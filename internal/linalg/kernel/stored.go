package kernel

import "slices"

// Stored is all the entries of a matrix in double precision, where they lie.
type Stored struct {
	Rows, Cols        int
	Complex, ByColumn bool
	Words             []float64 // a complex entry takes two
}

// StoredIn returns the entries of an operator that holds them so. Package linop sets it,
// and so need not export its storage.
var StoredIn func(operator any) (a Stored, ok bool)

// Index returns the place of an entry's first word.
func (a *Stored) Index(row, col int) int {
	k := row*a.Cols + col
	if a.ByColumn {
		k = col*a.Rows + row
	}
	if a.Complex {
		return 2 * k
	}
	return k
}

// Row returns a row's words: where they lie or, in column order, appended to scratch[:0].
func (a *Stored) Row(row int, scratch []float64) []float64 {
	if !a.ByColumn {
		return a.Words[a.Index(row, 0):a.Index(row+1, 0)]
	}
	scratch = slices.Grow(scratch[:0], len(a.Words)/a.Rows)
	for k, stride := a.Index(row, 0), a.Index(0, 1); k < len(a.Words); k += stride {
		if scratch = append(scratch, a.Words[k]); a.Complex {
			scratch = append(scratch, a.Words[k+1])
		}
	}
	return scratch
}

// At returns an entry.
func (a *Stored) At(row, col int) complex128 {
	k := a.Index(row, col)
	if a.Complex {
		return complex(a.Words[k], a.Words[k+1])
	}
	return complex(a.Words[k], 0)
}
