package householder

import (
	"cmp"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/linalg/gemm"
)

const (
	panelSize = 24

	// A pivot must have this share of the largest squared residual. Small pivots
	// would magnify rounding errors until they passed for rank.
	pivotChunk = 1.0 / 16
)

// Range factors a = Q·[r; rest] with as few rows in r as it can, such that every
// column of rest is at most tolerance times as long as that column of a. So the rank
// that it finds does not depend on how the columns are scaled. a is finite.
//
// It is a QR factorisation with the pivots chosen a panel at a time.
func Range(e *gemm.Engine, a gemm.Matrix, tolerance float64) (q Product, r gemm.Matrix) {
	most := min(a.Rows, a.Cols)
	f := &factoring{
		work: gemm.NewMatrix(a.Cols, a.Rows, a.Width), r: gemm.NewMatrix(most, a.Cols, a.Width),
		columns: make([]column, a.Cols), floor: tolerance * tolerance,
	}
	f.work.Copy(a.H())
	for j := range f.columns {
		f.columns[j] = column{index: j, length: normalise(f.work.Row(j))}
	}
	b := newBlock(panelSize, a.Cols, a.Width)
	for len(f.tau) < most && e.Err() == nil {
		first := len(f.tau)
		end, rival := f.choosePanel(e)
		f.factorPanel(e, end, rival)
		if len(f.tau) == first {
			break
		}
		v := f.work.View(first, first, len(f.tau)-first, a.Rows-first)
		b.apply(e, f.work.View(end, first, a.Cols-end, a.Rows-first), v, f.tau[first:], false)
	}

	rank := len(f.tau)
	for j := rank; j < a.Cols; j++ {
		f.record(j, rank)
	}
	q = Product{gemm.NewMatrix(rank, a.Rows, a.Width), f.tau}
	q.Rows.Copy(f.work.View(0, 0, rank, a.Rows))
	return q, f.r.View(0, 0, rank, a.Cols)
}

// normalise scales words to unit length, unless they are zero, and returns the length that they had.
func normalise(words []float64) float64 {
	largest := Largest(words)
	if largest == 0 {
		return 0
	}
	for k := range words {
		words[k] /= largest
	}
	length := math.Sqrt(SumSquares(words))
	for k := range words {
		words[k] /= length
	}
	return largest * length
}

// factoring is a factorisation under way. Row j of work is the adjoint of
// columns[j], at unit length, times the reflectors so far; the first rows have
// become those reflectors.
type factoring struct {
	work, r gemm.Matrix
	columns []column
	tau     []complex128
	floor   float64
}

type column struct {
	index    int
	length   float64
	residual float64 // the squared length of what the reflectors do not span
}

// rest returns what remains to be reflected of row j.
func (f *factoring) rest(j int) []float64 { return f.work.Row(j)[len(f.tau)*f.work.Width:] }

func (f *factoring) swap(j, k int) {
	f.columns[j], f.columns[k] = f.columns[k], f.columns[j]
	a, b := f.work.Row(j), f.work.Row(k)
	for i := range a {
		a[i], b[i] = b[i], a[i]
	}
}

// promote moves the largest residual among rows first to end into row first.
func (f *factoring) promote(first, end int) {
	best := first
	for j := first; j < end; j++ {
		if f.columns[j].residual > f.columns[best].residual {
			best = j
		}
	}
	f.swap(first, best)
}

// choosePanel brings the largest residuals forward, up to row end, and returns the
// largest of the others. They are measured afresh, since updating them would cancel.
func (f *factoring) choosePanel(e *gemm.Engine) (end int, rival float64) {
	first := len(f.tau)
	e.Run(func(chunk int) {
		from, to := e.Part(chunk, len(f.columns)-first)
		for j := first + from; j < first+to; j++ {
			f.columns[j].residual = SumSquares(f.rest(j))
		}
	})
	end = min(first+panelSize, len(f.columns))
	for j := first; j < end; j++ {
		f.promote(j, len(f.columns))
	}
	if end < len(f.columns) {
		rival = slices.MaxFunc(f.columns[end:], func(a, b column) int { return cmp.Compare(a.residual, b.residual) }).residual
	}
	return end, rival
}

// factorPanel takes pivots from the panel for as long as it has good ones.
func (f *factoring) factorPanel(e *gemm.Engine, end int, rival float64) {
	width := f.work.Width
	for k := len(f.tau); k < min(end, f.work.Cols); k++ {
		f.promote(k, end)
		if f.columns[k].residual <= max(f.floor, pivotChunk*rival) {
			return
		}
		v := f.rest(k)
		f.record(k, k)
		beta, tau := Make(v, width)
		f.r.Set(k, f.columns[k].index, complex(beta*f.columns[k].length, 0))
		clear(f.work.Row(k)[:k*width])
		f.tau = append(f.tau, tau)
		e.Each(end-k-1, func(_, task int) {
			j := k + 1 + task
			reflect(f.work.Row(j)[k*width:], v, tau, width)
			f.columns[j].residual = SumSquares(f.rest(j))
		})
	}
}

// record copies the first entries of row j, which are final, to their column of r.
func (f *factoring) record(j, entries int) {
	c := f.columns[j]
	for i := range entries {
		z := f.work.At(j, i)
		f.r.Set(i, c.index, complex(c.length*real(z), -c.length*imag(z)))
	}
}
