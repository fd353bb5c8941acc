package eigen

import (
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/householder"
)

const (
	panelSize = 24 // a multiple of lineWords

	// minShareWords is the least of a triangle that repays a thread of its own.
	minShareWords = 1 << 14
)

// reduction brings A to the real tridiagonal form QᴴAQ. Step k reflects row k onto
// its first off-diagonal entry, which changes the rest of A by −v wᴴ − w vᴴ, where
//
//	p = τ A v,  w = p − ½ τ (pᴴv) v.
//
// Those changes wait until the end of a panel, to be made by one matrix product.
// All vectors are kept as their adjoints, in rows.
type reduction struct {
	e        *gemm.Engine
	n        int
	exponent int // A was divided by 2 to this power

	// A is upper + upperᴴ + diagonal. upper is padded to whole cache lines, and is
	// zero from the start of the diagonal's line up to and including the diagonal, so
	// that no loop has a ragged end. Row k ends up as v_kᴴ.
	upper                 gemm.Matrix
	diagonal, offDiagonal []float64
	tau                   []complex128

	pending gemm.Matrix // v₀ᴴ, w₀ᴴ, v₁ᴴ, w₁ᴴ, … of this panel, then zeros
	partner gemm.Matrix // the adjoint of w₀ᴴ, v₀ᴴ, …
	partial gemm.Matrix // each chunk's part of (Av)ᴴ
	folders []*folder
}

func newReduction(e *gemm.Engine, a gemm.Matrix) *reduction {
	n, width := a.Rows, a.Width
	padded := (n + lineWords - 1) / lineWords * lineWords
	r := &reduction{
		e: e, n: n, upper: gemm.NewMatrix(padded, padded, width),
		diagonal: make([]float64, padded), offDiagonal: make([]float64, n-1), tau: make([]complex128, n-1),
		pending: gemm.NewMatrix(2*panelSize, padded, width), partner: gemm.NewMatrix(padded, 2*panelSize, width),
		partial: gemm.NewMatrix(e.Chunks(), padded, width),
	}
	for range e.Chunks() {
		r.folders = append(r.folders, newFolder(e.Kernel(), width))
	}
	var largest float64
	for i := range n {
		largest = max(largest, householder.Largest(a.Row(i)[i*width:]))
	}
	_, r.exponent = math.Frexp(largest)
	r.exponent = max(r.exponent, -1023) // or the scale would overflow
	scale := math.Ldexp(1, -r.exponent)
	for i := range n {
		householder.AddScaled(r.upper.Row(i)[i*width:n*width], complex(scale, 0), a.Row(i)[i*width:], 1)
	}
	r.liftDiagonal(0)
	return r
}

// liftDiagonal moves the diagonal out of upper, from the given row on.
func (r *reduction) liftDiagonal(first int) {
	width := r.upper.Width
	for i := first; i < r.upper.Rows; i++ {
		row := r.upper.Row(i)
		r.diagonal[i] += row[i*width]
		clear(row[i/lineWords*lineWords*width : (i+1)*width])
	}
}

// reflectors returns Q without its first row and column, which are the identity's.
func (r *reduction) reflectors() householder.Product {
	return householder.Product{Rows: r.upper.View(0, 1, r.n-1, r.n-1), Tau: r.tau}
}

func (r *reduction) run() {
	for k := 0; k < r.n && r.e.Err() == nil; k++ {
		done := k % panelSize
		if done == 0 && k > 0 {
			r.flush(k)
		}
		r.updateRow(k, done)
		if k < r.n-1 {
			r.reflect(k, done)
		}
	}
}

// flush makes a panel's pending changes to the rows from first on.
func (r *reduction) flush(first int) {
	size := r.n - first
	for i := range size {
		for l := range r.pending.Rows {
			r.partner.Set(i, l^1, cmplx.Conj(r.pending.At(l, first+i)))
		}
	}
	r.e.AddUpper(r.upper.View(first, first, size, size), -1, r.partner.View(0, 0, size, r.pending.Rows), r.pending.View(0, first, r.pending.Rows, size))
	r.liftDiagonal(first)
	clear(r.pending.Words)
}

// lineOf returns the word at which the cache lines that hold entry i and beyond start.
func (r *reduction) lineOf(i int) int { return i * r.upper.Width / lineWords * lineWords }

// updateRow makes the pending changes to row k alone.
func (r *reduction) updateRow(k, done int) {
	row, f, width := r.upper.Row(k), r.folders[0], r.upper.Width
	for first := 0; first < 2*done; first += foldRows {
		for l := range foldRows {
			f.setFactor(l, -cmplx.Conj(r.pending.At(first+(l^1), k)))
		}
		f.fold(row, r.partial.Row(0), &r.pending, first, r.lineOf(k))
	}
	r.diagonal[k] += row[k*width]
	clear(row[:(k+1)*width])
}

// reflect turns row k into v_kᴴ, and adds v_k and w_k to the pending changes.
func (r *reduction) reflect(k, done int) {
	width := r.upper.Width
	v, w, from := r.upper.Row(k), r.pending.Row(2*done+1), (k+1)*width
	r.offDiagonal[k], r.tau[k] = householder.Make(v[from:r.n*width], width)
	if r.tau[k] == 0 {
		return
	}

	size := r.n - k
	chunks := max(1, min(r.e.Chunks(), size*size*width/2/minShareWords))
	if chunks == 1 {
		r.multiply(k, done, 0, 1)
	} else {
		r.e.Run(func(chunk int) {
			if chunk < chunks {
				r.multiply(k, done, chunk, chunks)
			}
		})
	}
	for chunk := range chunks {
		householder.AddScaled(w[from:], cmplx.Conj(r.tau[k]), r.partial.Row(chunk)[from:], width)
	}
	householder.AddScaled(w[from:], cmplx.Conj(-r.tau[k]/2*householder.Inner(w[from:], v[from:], width)), v[from:], width)
	copy(r.pending.Row(2 * done)[from:], v[from:])
}

// multiply computes a chunk of v_kᴴA, pending changes included. Entries up to k are meaningless.
func (r *reduction) multiply(k, done, chunk, chunks int) {
	v, y, f := r.upper.Row(k), r.partial.Row(chunk), r.folders[chunk]
	clear(y[r.lineOf(k):])

	// A chunk keeps the same rows throughout, so they stay in its cache. It walks
	// them up and down by turns, to begin on those that it has just read.
	top, bottom := (k+1)/foldRows, (r.n-1)/foldRows
	top += (chunk - top%chunks + chunks) % chunks
	for step, count := 0, (bottom-top+chunks)/chunks; step < count; step++ {
		first := (top + step*chunks) * foldRows
		if k%2 == 1 {
			first = (top + (count-1-step)*chunks) * foldRows
		}
		for l := range foldRows {
			f.setFactor(l, r.upper.At(k, first+l))
		}
		f.fold(y, v, &r.upper, first, r.lineOf(first))
		for l := range foldRows {
			i := first + l
			r.partial.Set(chunk, i, r.partial.At(chunk, i)+cmplx.Conj(f.sum(l))+num.Scale(r.diagonal[i], r.upper.At(k, i)))
		}
	}

	// vᴴ(−v_l w_lᴴ − w_l v_lᴴ): one fold finds the inner products, and one adds the rows.
	for first := chunk * foldRows; first < 2*done; first += chunks * foldRows {
		f.factors = table{}
		f.fold(y, v, &r.pending, first, r.lineOf(k+1))
		for l := range foldRows {
			f.setFactor(l^1, -cmplx.Conj(f.sum(l)))
		}
		f.fold(y, v, &r.pending, first, r.lineOf(k+1))
	}
}
