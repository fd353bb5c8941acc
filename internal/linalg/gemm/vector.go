package gemm

// minVectorWork is the fewest entries of A that repay a thread of their own.
const minVectorWork = 1 << 15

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

func (e *Engine) eachPart(p vectorProduct, work func(chunk, task int)) {
	p.parts = max(1, min(e.Chunks(), p.a.Rows*p.a.Cols/minVectorWork))
	e.vector = p
	e.Each(p.parts, work)
}

// part returns the range of y that a task computes.
func (p *vectorProduct) part(task int) (from, to int) {
	// In whole groups, so that the same entries fall to the assembly on any number of threads.
	size := 4 * ceilDiv(len(p.y), 4*p.parts)
	return min(task*size, len(p.y)), min((task+1)*size, len(p.y))
}

func (e *Engine) applyTask(_, task int) {
	p := &e.vector
	for i, to := p.part(task); i < to; i++ {
		e.micro.dot(&p.y[i], p.a.Row(i), p.x, p.a.Width)
	}
}

func (e *Engine) applyAdjointTask(_, task int) {
	p := &e.vector
	from, to := p.part(task)
	clear(p.y[from:to])
	for i, z := range p.x {
		e.micro.addScaled(p.y[from:to], z, p.a.Row(i)[from*p.a.Width:], p.a.Width)
	}
}
