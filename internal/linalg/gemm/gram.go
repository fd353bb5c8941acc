package gemm

const (
	gramDepth = 128 // columns of A that are packed at a time
	gramWidth = 96  // columns of C in a task
)

// gram is a call of Gram. C is padded to whole tiles above and on the left, where the
// columns of its triangle are shortest. What the padding holds is never read.
type gram struct {
	c, a         Matrix
	weights      []float64
	padding      int
	order        int // with the padding
	from, depth  int // the packed columns of A
	stride       int // of sums
	left, right  []float64
	sums, spaces []float64
}

const gramStride = gramDepth + 8 // of left: an odd number of cache lines

// Gram sets c to a·diag(weights)·aᴴ on and above the diagonal, and leaves the rest.
// It takes three real products for a complex one.
func (e *Engine) Gram(c, a Matrix, weights []float64) {
	g, count := &e.gram, planes(a.Width)
	g.c, g.a, g.weights = c, a, weights[:a.Cols]
	g.order = ceilDiv(a.Rows, e.micro.cols) * e.micro.cols
	g.padding, g.stride = g.order-a.Rows, oddLines(g.order)
	rows := count * g.order
	all := grown(&g.spaces, rows*(gramDepth+gramStride+g.stride))
	g.right, g.left, g.sums = all[:rows*gramDepth], all[rows*gramDepth:][:rows*gramStride], all[rows*(gramDepth+gramStride):]

	groups, step := ceilDiv(g.order, gramWidth), evenly(a.Cols, gramDepth, 1)
	for g.from = 0; g.from < a.Cols; g.from += step {
		g.depth = min(step, a.Cols-g.from)
		e.Each(g.order/e.micro.cols, e.run.packGram)
		e.Each(count*groups, e.run.addGram)
	}
	e.Each(ceilDiv(a.Rows, TileMultiple), e.run.finishGram)
}

// packGram makes each plane of one panel's rows of A: as they lie for the left factor,
// and weighted, conjugated and transposed for the right.
func (e *Engine) packGram(_, panel int) {
	g, k := &e.gram, &e.micro
	first, end := panel*k.cols, (panel+1)*k.cols
	top := max(first, g.padding)
	rows := g.a.View(top-g.padding, g.from, end-top, g.depth)
	for i := range rows.Rows {
		k.split(g.left[(top+i)*gramStride:], g.order*gramStride, rows.Row(i), rows.Width, 2*rows.Stride)
	}
	k.scatter(g.right[first*gramDepth+top-first:], g.order*gramDepth, rows, g.weights[g.from:])
}

// addGram adds the packed columns' part to one plane of a group of columns of C.
func (e *Engine) addGram(_, task int) {
	g, k, count := &e.gram, &e.micro, planes(e.gram.a.Width)
	// From the right, where the tasks are longest.
	plane, end := task%count*g.order, g.order-task/count*gramWidth
	for i := g.padding / k.rows * k.rows; i < end; i += k.rows {
		first := max(end-gramWidth, i/k.cols*k.cols)
		sums, strip := g.sums[(plane+i)*g.stride:], g.left[(plane+i)*gramStride:]
		for r := 0; r < k.rows && g.from == 0; r++ {
			clear(sums[r*g.stride:][first:end])
		}
		for j := first; j < end; j += k.cols {
			k.add(sums[j:], g.stride, strip, gramStride, g.right[(plane+j)*gramDepth:], g.depth)
		}
	}
}

func (e *Engine) finishGram(_, band int) {
	g := &e.gram
	for i := band * TileMultiple; i < min((band+1)*TileMultiple, g.c.Rows); i++ {
		row, sums := g.c.Row(i)[i*g.c.Width:], g.sums[(i+g.padding)*(g.stride+1):]
		join(row, sums, g.order*g.stride, g.c.Width)
		clear(row[1:g.c.Width]) // the diagonal is real
	}
}
