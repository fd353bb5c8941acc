package cholesky

import "github.com/cbamp/cbamp/internal/linalg/gemm"

// solver is one thread's space for Solve.
type solver struct {
	strip  gemm.Matrix // a tile's rows of a block of columns
	panels []float64
}

// Solve replaces b by L⁻¹b, with the L of the last [Cholesky.Invert]. It is slower than a
// product with the inverse, but backward stable however ill-conditioned L is.
func (f *Cholesky) Solve(b gemm.Matrix) {
	f.rightSide = b
	f.e.Each((b.Cols+block-1)/block, f.solveTask)
}

func (f *Cholesky) solveColumns(chunk, task int) {
	s, l, w := &f.solvers[chunk], &f.lower, f.width
	b := f.rightSide.View(0, task*block, f.order, min(block, f.rightSide.Cols-task*block))
	count, step := (b.Cols*w+f.tileWords-1)/f.tileWords, f.order*w*f.tileWords
	for top := 0; top < f.order; top += f.tileRows {
		end := min(top+f.tileRows, f.order)
		clear(s.strip.Words)
		for i := top; i < end; i++ {
			copy(s.strip.Row(i-top), b.Row(i))
		}
		for j := 0; j < count && top > 0; j++ {
			f.e.AddTile(s.strip.Words[j*f.tileWords:], s.strip.Stride, l.Words[top*l.Stride:], l.Stride, s.panels[j*step:], top*w)
		}
		for i := top; i < end; i++ {
			row := s.strip.Row(i - top)
			f.e.Substitute(row, l.Row(i)[top*w:i*w], s.panels[top*w*f.tileWords:], s.panels[i*w*f.tileWords:], count, step, f.scales[i], w)
			copy(b.Row(i), row)
		}
	}
}
