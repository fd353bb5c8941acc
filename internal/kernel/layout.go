package kernel

import "github.com/cbamp/cbamp/internal/buffer"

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
// stream better than three. The columns that fill no cell come last, in three planes.
type layout struct {
	cells, lineWords int
	rest             int   // the number of columns in the planes
	slots            []int // where each column of a cell stands in its lines
}

// newLayout is given the words in one of the assembly's registers, or 0 if there is none.
//
// To part the real and imaginary words of two registers, the cheap instructions take 16
// bytes of each in turn. That shuffles the columns of a complex A, so its cells follow suit.
func newLayout(a Matrix, wordBytes, registerWords int) layout {
	l := layout{lineWords: lineBytes / wordBytes}
	if registerWords > 0 {
		l.cells = a.Cols / l.lineWords
	}
	l.rest, l.slots = a.Cols-l.cells*l.lineWords, make([]int, l.lineWords)
	for col := range l.slots {
		if l.slots[col] = col; a.Complex && registerWords > 0 {
			run, half := 8/wordBytes, registerWords/2
			start, second, k := col-col%registerWords, col%registerWords/half, col%half
			l.slots[col] = start + 2*(k-k%run) + second*run + k%run
		}
	}
	return l
}

// vector holds three numbers for each column.
type vector[T word] struct {
	*layout
	words []T
}

func newVector[T word](l *layout) vector[T] {
	return vector[T]{l, buffer.Aligned[T](3*(l.cells*l.lineWords+l.rest), lineBytes)}
}

// parts are the three numbers of some columns.
type parts[T word] struct{ re, weight, im []T }

func (p parts[T]) slice(from, to int) parts[T] {
	return parts[T]{p.re[from:to], p.weight[from:to], p.im[from:to]}
}

// planes returns the columns after the cells.
func (v vector[T]) planes() parts[T] {
	words := v.words[3*v.cells*v.lineWords:]
	return parts[T]{words[:v.rest], words[v.rest : 2*v.rest], words[2*v.rest:]}
}

// set stores x and ν.
func (v vector[T]) set(x []complex128, nu []float64) {
	slots, n := v.slots, len(v.slots)
	for col := 0; col < v.cells*n; col += n {
		cell, x, nu := v.words[3*col:][:3*n], x[col:][:n], nu[col:][:n]
		for i, slot := range slots {
			cell[slot], cell[n+slot], cell[2*n+slot] = T(real(x[i])), T(nu[i]), T(imag(x[i]))
		}
	}
	rest := v.planes()
	x, nu = x[v.cells*n:], nu[v.cells*n:]
	for i := range rest.re {
		rest.re[i], rest.weight[i], rest.im[i] = T(real(x[i])), T(nu[i]), T(imag(x[i]))
	}
}

// addTo adds columns [from, to), in the given units, to the same of h and p.
// Neither bound may cut a cell.
func (v vector[T]) addTo(h []complex128, p []float64, u units, from, to int) {
	slots, n := v.slots, len(v.slots)
	for col := from; col < min(to, v.cells*n); col += n {
		cell, h, p := v.words[3*col:][:3*n], h[col:][:n], p[col:][:n]
		for i, slot := range slots {
			h[i] += complex(u.mean*float64(cell[slot]), u.mean*float64(cell[2*n+slot]))
			p[i] += u.weight * float64(cell[n+slot])
		}
	}
	rest := v.planes()
	h, p = h[v.cells*n:], p[v.cells*n:]
	for i := max(from-v.cells*n, 0); i < to-v.cells*n; i++ {
		h[i] += complex(u.mean*float64(rest.re[i]), u.mean*float64(rest.im[i]))
		p[i] += u.weight * float64(rest.weight[i])
	}
}
