package gemm

import (
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// minVectorWork is the fewest entries of A that repay a thread of their own.
const minVectorWork = 1 << 14

// vectorProduct is a call of Apply or ApplyAdjoint.
type vectorProduct struct {
	a     Matrix
	y, x  []complex128
	parts int
}

// Apply sets y = a·x. The vectors are complex even if a is real.
func (e *Engine) Apply(y []complex128, a Matrix, x []complex128) {
	e.eachPart(vectorProduct{a: a, y: y[:a.Rows], x: x[:a.Cols]}, e.run.apply)
}

// ApplyAdjoint sets y = aᴴ·x.
func (e *Engine) ApplyAdjoint(y []complex128, a Matrix, x []complex128) {
	e.eachPart(vectorProduct{a: a, y: y[:a.Cols], x: x[:a.Rows]}, e.run.applyAdjoint)
}

func (e *Engine) eachPart(p vectorProduct, work func(share, task int)) {
	p.parts = max(1, min(e.Shares(), p.a.Rows*p.a.Cols/minVectorWork))
	e.vector = p
	e.Each(p.parts, work)
}

// part returns the range of y that a task computes.
func (p *vectorProduct) part(task int) (from, to int) {
	return len(p.y) * task / p.parts, len(p.y) * (task + 1) / p.parts
}

func (e *Engine) applyTask(_, task int) {
	p := &e.vector
	for i, to := p.part(task); i < to; i++ {
		row := p.a.Row(i)
		var re, im float64
		if p.a.Width == 1 {
			for j, z := range p.x[:len(row)] {
				re, im = re+row[j]*real(z), im+row[j]*imag(z)
			}
		} else {
			var re2, im2 float64
			for j, a := range buffer.Complex(row)[:len(p.x)] {
				z := p.x[j]
				re, re2, im, im2 = re+real(a)*real(z), re2+imag(a)*imag(z), im+real(a)*imag(z), im2+imag(a)*real(z)
			}
			re, im = re-re2, im+im2
		}
		p.y[i] = complex(re, im)
	}
}

// applyAdjointTask sums the conjugate of y, which is a combination of A's rows.
func (e *Engine) applyAdjointTask(_, task int) {
	p := &e.vector
	from, to := p.part(task)
	y := p.y[from:to]
	clear(y)
	for i, z := range p.x {
		row, re, im := p.a.Row(i)[from*p.a.Width:to*p.a.Width], real(z), -imag(z)
		if p.a.Width == 2 {
			cmplxs.AddScaled(y, complex(re, im), buffer.Complex(row))
			continue
		}
		for j, a := range row[:len(y)] {
			y[j] += complex(a*re, a*im)
		}
	}
	for j, z := range y {
		y[j] = complex(real(z), -imag(z))
	}
}
