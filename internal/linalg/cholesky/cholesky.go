// Package cholesky factors a real or complex positive definite matrix as C = LLᴴ,
// inverts L and solves with it, in blocks and on threads.
//
// All go by substitution, a tile's rows at a time. A finished row is packed once, and
// the micro-kernel of package gemm subtracts it from all later ones. Every entry is
// summed in one order, whatever the number of threads.
package cholesky

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
)

// block is the number of columns in a task, and of rows between meetings of the threads.
const block = gemm.TileMultiple

// Cholesky holds the space for matrices of one order and kind. It is not safe for
// concurrent use, and allocates nothing once it is made.
type Cholesky struct {
	e                   *gemm.Engine
	order, width        int
	tileRows, tileWords int

	lower, upper, upperInverse gemm.Matrix // L, Lᴴ and L⁻ᴴ, padded to whole blocks

	// A panel holds minus the finished rows of a tile's columns, down to the end of their
	// block. Each slice runs on to that block's last panel.
	panels  [][]float64
	panelOf []int // each column, which saves a division

	pivots, scales []float64 // L_ii² and 1/L_ii, which the diagonals of the factors do not hold

	// The call in progress.
	c, inverse, rightSide gemm.Matrix
	diagonal              []float64
	shift                 float64
	definite              bool
	top                   int

	solvers []solver

	factorTask, invertTask, diagonalTask, solveTask func(chunk, task int)
}

// Words is about the space that [New] takes.
func Words(order, width int) float64 {
	side := float64(order + block)
	return side * side * float64(width) * (3 + float64(width)/2)
}

// New prepares for matrices whose entries take width words.
func New(e *gemm.Engine, order, width int) *Cholesky {
	f := &Cholesky{e: e, order: order, width: width}
	side := f.blocks() * block
	square := func() gemm.Matrix { return gemm.NewPadded(side, side, width) }
	f.lower, f.upper, f.upperInverse = square(), square(), square()
	f.tileRows, f.tileWords = e.Tile()
	for left := 0; left < order; left += block {
		all := make([]float64, (left+block)*width*block*width)
		for ; len(all) > 0; all = all[f.panelWords(left):] {
			f.panels = append(f.panels, all)
		}
	}
	for j := range order {
		f.panelOf = append(f.panelOf, j*width/f.tileWords)
	}
	f.pivots, f.scales = make([]float64, order), make([]float64, order)
	for range e.Chunks() {
		f.solvers = append(f.solvers, solver{gemm.NewMatrix(f.tileRows, block, width), make([]float64, order*width*block*width)})
	}
	f.factorTask, f.diagonalTask, f.solveTask = f.factorBand, f.sumRows, f.solveColumns
	f.invertTask = func(_, task int) { f.invertColumns((f.blocks() - 1 - task) * block) }
	return f
}

func (f *Cholesky) blocks() int { return (f.order + block - 1) / block }

// panelWords is the size of the panels in a column's block.
func (f *Cholesky) panelWords(col int) int { return (col/block + 1) * block * f.width * f.tileWords }

// factor factors C + shift·diag(C), and reports whether every pivot was more than rounding.
func (f *Cholesky) factor(c gemm.Matrix, shift float64) bool {
	f.c, f.shift = c, shift
	f.definite = f.factorBlock(0, 0)
	for f.top = 0; f.top < f.order && f.definite; f.top += block {
		f.e.Each(f.blocks()-1-f.top/block, f.factorTask)
	}
	return f.definite && f.e.Err() == nil
}

// factorBand computes a block on the right of the diagonal. The first task goes on to
// the diagonal block below, so that no thread waits for that alone.
func (f *Cholesky) factorBand(_, task int) {
	left := f.top + (task+1)*block
	if f.factorBlock(f.top, left); task == 0 {
		f.definite = f.factorBlock(left, left)
	}
}

// factorBlock computes the block of Lᴴ at the given row and column. Only one on the
// diagonal can fail.
func (f *Cholesky) factorBlock(first, left int) bool {
	u, l, w := &f.upper, &f.lower, f.width
	right, bottom := min(left+block, f.order), min(first+block, f.order)
	for top := first; top < bottom; top += f.tileRows {
		end := min(top+f.tileRows, bottom)
		for i := top; i < end; i++ {
			row, from := u.Row(i), max(left, i)*w
			clear(row[left*w : from])
			copy(row[from:right*w], f.c.Row(i)[from:])
		}
		for j := f.panelOf[max(left, top)]; j*f.tileWords < right*w && top > 0; j++ {
			f.e.AddTile(u.Words[top*u.Stride+j*f.tileWords:], u.Stride, l.Words[top*l.Stride:], l.Stride, f.panels[j], top*w)
		}
		for i := top; i < end; i++ {
			earlier := l.Row(i)[top*w : i*w]
			if left == first {
				entry := real(f.c.At(i, i))
				pivot := real(u.At(i, i)) + f.shift*entry
				for _, v := range earlier {
					pivot -= v * v
				}
				if !(pivot > f.rounding()*entry) {
					return false
				}
				f.pivots[i] = pivot
				f.scales[i] = 1 / math.Sqrt(pivot)
			}
			f.finishRow(u, l, i, max(left, i), right, earlier, top)
		}
	}
	return true
}

// finishRow completes row i of m between two columns, with the coefficients of its
// tile's finished rows, which start at the given one. It writes the conjugates down
// column i of adjoint. What it leaves below m's diagonal reaches no entry above.
func (f *Cholesky) finishRow(m, adjoint *gemm.Matrix, i, left, right int, coefficients []float64, first int) {
	w, row, j := f.width, m.Row(i), f.panelOf[left]
	panels, count := f.panels[j], f.panelOf[right-1]+1-j
	f.e.Substitute(row[j*f.tileWords:], coefficients, panels[first*w*f.tileWords:], panels[i*w*f.tileWords:], count, f.panelWords(left), f.scales[i], w)
	column, stride := adjoint.Words[left*adjoint.Stride+i*w:], adjoint.Stride
	if w == 1 {
		for j, v := range row[left:right] {
			column[j*stride] = v
		}
		return
	}
	for j, z := range buffer.Complex(row[2*left : 2*right]) {
		to := (*[2]float64)(column[j*stride:])
		to[0], to[1] = real(z), -imag(z)
	}
}

// invert sets the lower triangle of inverse to L⁻¹, and diagonal to the squared norms of
// its columns. It solves LᴴY = I for Y = L⁻ᴴ, which makes L⁻¹L − I small, as a product
// L⁻¹B needs.
func (f *Cholesky) invert(inverse gemm.Matrix, diagonal []float64) {
	f.inverse, f.diagonal = inverse, diagonal
	f.e.Each(f.blocks(), f.invertTask)
	f.e.Each(f.blocks(), f.diagonalTask)
}

func (f *Cholesky) sumRows(_, band int) {
	for i := band * block; i < min((band+1)*block, f.order); i++ {
		row := f.upperInverse.Row(i)[i*f.width : f.order*f.width]
		f.diagonal[i] = floats.Dot(row, row)
	}
}

// invertColumns computes a block's columns of Y, from the diagonal up.
func (f *Cholesky) invertColumns(left int) {
	u, y, w := &f.upper, &f.upperInverse, f.width
	right := min(left+block, f.order)
	for top := (right - 1) / f.tileRows * f.tileRows; top >= 0; top -= f.tileRows {
		end := min(top+f.tileRows, right)
		for i := top; i < end; i++ {
			if clear(y.Row(i)[left*w : right*w]); i >= left {
				y.Set(i, i, 1)
			}
		}
		if end < right {
			for j := f.panelOf[max(left, end)]; j*f.tileWords < right*w; j++ {
				depth := min((j+1)*f.tileWords, right*w) - end*w
				f.e.AddTile(y.Words[top*y.Stride+j*f.tileWords:], y.Stride, u.Words[top*u.Stride+end*w:], u.Stride, f.panels[j][end*w*f.tileWords:], depth)
			}
		}
		for i := end - 1; i >= top; i-- {
			f.finishRow(y, &f.inverse, i, max(left, i), right, u.Row(i)[(i+1)*w:end*w], i+1)
		}
	}
}
