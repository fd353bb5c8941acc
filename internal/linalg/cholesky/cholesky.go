// Package cholesky factors a real or complex positive definite matrix as C = LLᴴ, and
// inverts L, in blocks and on threads.
//
// Both go by substitution, a tile's rows at a time. A finished row is packed once, and
// the micro-kernel of package gemm subtracts it from all later ones. Every entry is
// summed in one order, whatever the number of threads.
package cholesky

import (
	"math"

	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/householder"
)

// block is the number of columns in a task, and of rows between meetings of the threads.
const block = gemm.TileMultiple

// Cholesky holds the space for matrices of one order and kind. It is not safe for
// concurrent use, and allocates nothing once it is made.
type Cholesky struct {
	e                   *gemm.Engine
	order, width        int
	tileRows, tileWords int

	// upper is Lᴴ. lower is L until invert takes its space for L⁻ᴴ. Both are padded to
	// whole blocks.
	upper, lower gemm.Matrix
	panels       [][]float64 // of each tile's columns: minus the finished rows

	// The call in progress.
	c, inverse gemm.Matrix
	shift      float64
	top        int

	factorTask, invertTask func(share, task int)
}

// Words is about the space that [New] takes.
func Words(order, width int) float64 {
	side := float64(order + block)
	return side * side * float64(width) * (2 + float64(width)/2)
}

// New prepares for matrices whose entries take width words.
func New(e *gemm.Engine, order, width int) *Cholesky {
	f := &Cholesky{e: e, order: order, width: width}
	side := f.blocks() * block
	f.upper, f.lower = gemm.NewPadded(side, side, width), gemm.NewPadded(side, side, width)
	f.tileRows, f.tileWords = e.Tile()
	for left := 0; left < order*width; left += f.tileWords {
		f.panels = append(f.panels, make([]float64, (left+f.tileWords)*f.tileWords))
	}
	f.factorTask = func(_, task int) { f.factorBlock(f.top + (task+1)*block) }
	f.invertTask = func(_, task int) { f.invertColumns((f.blocks() - 1 - task) * block) }
	return f
}

func (f *Cholesky) blocks() int { return (f.order + block - 1) / block }

// factor factors C + shift·diag(C), and reports whether every pivot was more than rounding.
func (f *Cholesky) factor(c gemm.Matrix, shift float64) bool {
	f.c, f.shift = c, shift
	for f.top = 0; f.top < f.order; f.top += block {
		if f.e.Err() != nil || !f.factorBlock(f.top) {
			return false
		}
		f.e.Each(f.blocks()-1-f.top/block, f.factorTask)
	}
	return true
}

// factorBlock computes the block of Lᴴ at row f.top and the given column. Only one on
// the diagonal can fail.
func (f *Cholesky) factorBlock(left int) bool {
	u, l, w := &f.upper, &f.lower, f.width
	right, bottom := min(left+block, f.order), min(f.top+block, f.order)
	for top := f.top; top < bottom; top += f.tileRows {
		end := min(top+f.tileRows, bottom)
		for i := top; i < end; i++ {
			row, from := u.Row(i), max(left, i)*w
			clear(row[left*w : from])
			copy(row[from:right*w], f.c.Row(i)[from:])
		}
		for j := max(left, top) * w / f.tileWords; j*f.tileWords < right*w && top > 0; j++ {
			f.e.AddTile(u.Words[top*u.Stride+j*f.tileWords:], u.Stride, l.Words[top*l.Stride:], l.Stride, f.panels[j], top*w)
		}
		for i := top; i < end; i++ {
			from := max(left, i)
			row := u.Row(i)[from*w : right*w]
			for k := top; k < i; k++ {
				householder.AddScaled(row, -l.At(i, k), u.Row(k)[from*w:], w)
			}
			if from > i {
				f.finishRow(row, i, from, l)
				continue
			}
			entry := real(f.c.At(i, i))
			pivot := row[0] + f.shift*entry
			if !(pivot > f.rounding()*entry) {
				return false
			}
			u.Set(i, i, complex(math.Sqrt(pivot), 0))
			f.finishRow(row[w:], i, i+1, l)
		}
	}
	return true
}

// finishRow divides entries of row i, which start at the given column, by L_ii. It
// packs them, and writes their conjugates down column i of adjoint.
func (f *Cholesky) finishRow(row []float64, i, from int, adjoint *gemm.Matrix) {
	w := f.width
	scale, place := 1/f.upper.Words[i*(f.upper.Stride+w)], from*adjoint.Stride+i*w
	if w == 1 {
		for j := range row {
			row[j] *= scale
			adjoint.Words[place] = row[j]
			place += adjoint.Stride
		}
	} else {
		for j := 1; j < len(row); j += 2 {
			re, im, to := scale*row[j-1], scale*row[j], adjoint.Words[place:place+2]
			row[j-1], row[j], to[0], to[1] = re, im, re, -im
			place += adjoint.Stride
		}
	}
	for j, skip := from*w/f.tileWords, from*w%f.tileWords; len(row) > 0; j, skip = j+1, 0 {
		n := min(len(row), f.tileWords-skip)
		gemm.PackRow(f.panels[j][i*w*f.tileWords+skip:], f.tileWords, row[:n], w, -1)
		row = row[n:]
	}
}

// invert sets the lower triangle of inverse to L⁻¹. It solves LᴴY = I for Y = L⁻ᴴ, which
// makes L⁻¹L − I small, as a product L⁻¹B needs.
func (f *Cholesky) invert(inverse gemm.Matrix) {
	f.inverse = inverse
	f.e.Each(f.blocks(), f.invertTask)
}

// invertColumns computes a block's columns of Y, from the diagonal up.
func (f *Cholesky) invertColumns(left int) {
	u, y, w := &f.upper, &f.lower, f.width
	right := min(left+block, f.order)
	for top := (right - 1) / f.tileRows * f.tileRows; top >= 0; top -= f.tileRows {
		end := min(top+f.tileRows, right)
		for i := top; i < end; i++ {
			if clear(y.Row(i)[left*w : right*w]); i >= left {
				y.Set(i, i, 1)
			}
		}
		for j := max(left, end) * w / f.tileWords; j*f.tileWords < right*w && end < right; j++ {
			depth := min((j+1)*f.tileWords, right*w) - end*w
			f.e.AddTile(y.Words[top*y.Stride+j*f.tileWords:], y.Stride, u.Words[top*u.Stride+end*w:], u.Stride, f.panels[j][end*w*f.tileWords:], depth)
		}
		for i := end - 1; i >= top; i-- {
			from := max(left, i)
			row := y.Row(i)[from*w : right*w]
			for k := i + 1; k < end; k++ {
				householder.AddScaled(row, -u.At(i, k), y.Row(k)[from*w:], w)
			}
			f.finishRow(row, i, from, &f.inverse)
		}
	}
}
