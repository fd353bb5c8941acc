package kernel

import "github.com/cbamp/cbamp/internal/base/buffer"

// The three numbers that go with a column or a row, on the way in and on the way out.
const (
	realPart = iota // of x, z, g or h
	power           // ν, v, w or p
	imagPart
)

// layout is how a step wants its vectors.
//
// The assembly takes the columns a cell at a time: as many as one cache line has words.
// A cell is three neighbouring lines, one for each part, since the processor follows one
// stream better than three. A ragged last cell reaches back over the one before; the
// columns that it repeats go in as zeros, and are ignored on the way out.
//
// Without assembly, or columns enough for a cell, the parts lie in three planes.
type layout struct {
	cols, lineWords int
	cells, overlap  int
	slots           []int // where each column of a cell stands in its lines
}

// newLayout is given the words in one of the assembly's registers, or 0 if there is none.
//
// To part the real and imaginary words of two registers, the cheap instructions take 16
// bytes of each in turn. That shuffles the columns of a complex A, so its cells follow suit.
func newLayout(a Matrix, wordBytes, registerWords int) layout {
	l := layout{cols: a.Cols, lineWords: lineBytes / wordBytes}
	if registerWords == 0 || a.Cols < l.lineWords {
		return l
	}
	l.cells, l.slots = (a.Cols+l.lineWords-1)/l.lineWords, make([]int, l.lineWords)
	l.overlap = l.cells*l.lineWords - a.Cols
	for col := range l.slots {
		if l.slots[col] = col; a.Complex {
			run, half := 8/wordBytes, registerWords/2
			first, second, k := col-col%registerWords, col%registerWords/half, col%half
			l.slots[col] = first + 2*(k-k%run) + second*run + k%run
		}
	}
	return l
}

// start returns the first column that a cell covers.
func (l *layout) start(cell int) int { return min(cell*l.lineWords, l.cols-l.lineWords) }

// own returns the slots of the columns that a cell adds, given the first of them.
func (l *layout) own(col int) []int { return l.slots[max(col+l.lineWords-l.cols, 0):] }

// vector holds three numbers for each column.
type vector[T word] struct {
	*layout
	words []T
}

func newVector[T word](l *layout) vector[T] {
	return vector[T]{l, buffer.Aligned[T](3*(l.cols+l.overlap), lineBytes)}
}

// parts are the three numbers of some columns.
type parts[T word] struct{ re, weight, im []T }

// planes returns some columns of a vector that has no cells.
func (v vector[T]) planes(from, to int) parts[T] {
	return parts[T]{v.words[from:to], v.words[v.cols:][from:to], v.words[2*v.cols:][from:to]}
}

// set stores x and ν.
func (v vector[T]) set(x []complex128, nu []float64) {
	if v.cells == 0 {
		all := v.planes(0, v.cols)
		for i := range all.re {
			all.re[i], all.weight[i], all.im[i] = T(real(x[i])), T(nu[i]), T(imag(x[i]))
		}
		return
	}
	for col, n := 0, v.lineWords; col < v.cols; col += n {
		cell, slots := v.words[3*col:][:3*n], v.own(col)
		x, nu := x[col:][:len(slots)], nu[col:][:len(slots)]
		for i, slot := range slots {
			cell[slot], cell[n+slot], cell[2*n+slot] = T(real(x[i])), T(nu[i]), T(imag(x[i]))
		}
	}
}

// addTo adds columns [from, to), in the given units, to the same of h and p.
// Neither bound may cut a cell.
func (v vector[T]) addTo(h []complex128, p []float64, u units, from, to int) {
	if v.cells == 0 {
		some, h, p := v.planes(from, to), h[from:to], p[from:to]
		for i := range h {
			h[i] += complex(u.mean*float64(some.re[i]), u.mean*float64(some.im[i]))
			p[i] += u.weight * float64(some.weight[i])
		}
		return
	}
	for col, n := from, v.lineWords; col < to; col += n {
		cell, slots := v.words[3*col:][:3*n], v.own(col)
		h, p := h[col:][:len(slots)], p[col:][:len(slots)]
		for i, slot := range slots {
			h[i] += complex(u.mean*float64(cell[slot]), u.mean*float64(cell[2*n+slot]))
			p[i] += u.weight * float64(cell[n+slot])
		}
	}
}
