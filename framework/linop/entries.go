package linop

import "math/cmplx"

// Entries returns a itself if it is a [Lister], and otherwise one that looks its
// entries up or, failing that, recovers each row by an adjoint product. Only a's
// own Lister is safe for concurrent use.
func Entries(a Operator) Lister {
	rows, cols := a.Dims()
	switch a := a.(type) {
	case Lister:
		return a
	case Indexer:
		return lookedUp{a, cols}
	}
	return probed{a, make([]complex128, cols), make([]complex128, rows), make([]float64, cols), make([]float64, rows)}
}

type lookedUp struct {
	a    Indexer
	cols int
}

func (l lookedUp) NonZeros(row int, visit func(col int, entry complex128)) {
	for col := range l.cols {
		if entry := l.a.At(row, col); entry != 0 {
			visit(col, entry)
		}
	}
}

type probed struct {
	a    Operator
	h, g []complex128
	p, w []float64
}

func (p probed) NonZeros(row int, visit func(col int, entry complex128)) {
	p.g[row] = 1
	p.a.Adjoint(p.h, p.p, p.g, p.w)
	p.g[row] = 0
	for col, h := range p.h {
		if h != 0 {
			visit(col, cmplx.Conj(h))
		}
	}
}
