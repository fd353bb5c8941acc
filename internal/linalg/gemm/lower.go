package gemm

const (
	lowerWidth   = 48 // columns in a task of MulLower
	prefetchRows = 6  // a task's part of a row is too short for the processor to foresee
)

// lowerProduct is a call of MulLower.
type lowerProduct struct {
	c, lower, b Matrix
	squares     []float64

	// left holds the planes of the triangle in strips of a tile's rows, each only as
	// long as its last row.
	left []float64
}

// MulLower sets c = lower·b, and squares to the squared norms of its columns. c may be
// b itself, or the zero Matrix if only the norms are wanted. Nothing above the diagonal
// of lower is read. It takes three real products for a complex one.
func (e *Engine) MulLower(c Matrix, squares []float64, lower, b Matrix) {
	p, height, count := &e.lower, e.micro.rows, planes(b.Width)
	p.c, p.lower, p.b, p.squares = c, lower, b, squares[:b.Cols]
	grown(&p.left, p.stripsBefore(ceilDiv(b.Rows, height), height))
	e.Each(ceilDiv(b.Rows, TileMultiple), e.run.packLower)
	for chunk := range e.scratch {
		grown(&e.scratch[chunk].panels, count*b.Rows*lowerWidth)
	}
	e.Each(ceilDiv(b.Cols, lowerWidth), e.run.lower)
}

// stripsBefore is the number of words in the first strips of left.
func (p *lowerProduct) stripsBefore(strips, height int) int {
	return planes(p.b.Width) * height * height * strips * (strips + 1) / 2
}

// packLower packs a band of the triangle. What stands for rows past its end is never used.
func (e *Engine) packLower(_, band int) {
	p, k, width := &e.lower, &e.micro, e.lower.b.Width
	left := p.left[p.stripsBefore(band*TileMultiple/k.rows, k.rows):]
	for top := band * TileMultiple; top < min((band+1)*TileMultiple, p.b.Rows); top += k.rows {
		depth := min(top+k.rows, p.b.Rows)
		apart := k.rows * depth
		for i := top; i < depth; i++ {
			row := left[(i-top)*depth:]
			k.split(row, apart, p.lower.Row(i)[:(i+1)*width], width, p.lower.Stride)
			for j := i + 1; j < depth; j++ {
				for plane := range planes(width) {
					row[plane*apart+j] = 0
				}
			}
		}
		left = left[planes(width)*apart:]
	}
}

func (e *Engine) lowerTask(chunk, task int) {
	p, s, k := &e.lower, &e.scratch[chunk], &e.micro
	b, first, count := &p.b, task*lowerWidth, planes(p.b.Width)
	cols, apart := min(lowerWidth, b.Cols-first), b.Rows*lowerWidth
	for i := range b.Rows {
		k.splitPanels(s.panels[i*k.cols:], b.Rows*k.cols, apart, b.Row(i)[first*b.Width:][:cols*b.Width], b.Width, prefetchRows*b.Stride)
	}

	left, squares, tiles := p.left, p.squares[first:][:cols], k.rows*lowerWidth
	clear(squares)
	clear(s.sums[:count*tiles]) // and addSquares clears what it reads
	for top := 0; top < b.Rows; top += k.rows {
		depth := min(top+k.rows, b.Rows)
		for plane := range count {
			for j := 0; j < cols; j += k.cols {
				k.add(s.sums[plane*tiles+j:], lowerWidth, left, depth, s.panels[plane*apart+j*b.Rows:], depth)
			}
			left = left[k.rows*depth:]
		}
		for i := top; i < depth; i++ {
			sums := s.sums[(i-top)*lowerWidth:]
			if p.c.Rows > 0 {
				join(p.c.Row(i)[first*b.Width:][:cols*b.Width], sums, tiles, b.Width)
			}
			k.addSquares(squares, sums, tiles, b.Width)
		}
	}
}
