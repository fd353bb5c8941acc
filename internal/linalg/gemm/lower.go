package gemm

// lowerWidth is the number of columns in a task of MulLower.
const lowerWidth = 48

// lowerProduct is a call of MulLower.
type lowerProduct struct {
	c, b    Matrix
	squares []float64

	// left holds the planes of the triangle in strips of a tile's rows, each only as
	// long as its last row.
	left []float64
}

// MulLower sets c = lower·b, and squares to the squared norms of its columns. c may be
// b itself, or the zero Matrix if only the norms are wanted. Nothing above the diagonal
// of lower is read. It takes three real products for a complex one.
func (e *Engine) MulLower(c Matrix, squares []float64, lower, b Matrix) {
	p, height, count := &e.lower, e.micro.rows, planes(b.Width)
	p.c, p.b, p.squares = c, b, squares[:b.Cols]
	strips := ceilDiv(b.Rows, height)
	left := grown(&p.left, count*height*height*strips*(strips+1)/2)
	for top := 0; top < b.Rows; top += height {
		depth := min(top+height, b.Rows)
		clear(left[:count*height*depth])
		for i := top; i < depth; i++ {
			if to, row := left[(i-top)*depth:], lower.Row(i)[:(i+1)*b.Width]; b.Width == 1 {
				copy(to, row)
			} else {
				split(to, height*depth, row)
			}
		}
		left = left[count*height*depth:]
	}
	for share := range e.scratch {
		grown(&e.scratch[share].panels, count*b.Rows*lowerWidth)
	}
	e.Each(ceilDiv(b.Cols, lowerWidth), e.run.lower)
}

func (e *Engine) lowerTask(share, task int) {
	p, s, k := &e.lower, &e.scratch[share], &e.micro
	b, first, count := &p.b, task*lowerWidth, planes(p.b.Width)
	cols, apart := min(lowerWidth, b.Cols-first), b.Rows*lowerWidth
	for i := range b.Rows {
		row := b.Row(i)[first*b.Width:][:cols*b.Width]
		for j := 0; j < cols; j += k.cols {
			if to, part := s.panels[j*b.Rows+i*k.cols:], row[j*b.Width:min(j+k.cols, cols)*b.Width]; b.Width == 1 {
				copy(to, part)
			} else {
				split(to, apart, part)
			}
		}
	}

	left, squares, tiles := p.left, p.squares[first:][:cols], k.rows*lowerWidth
	clear(squares)
	for top := 0; top < b.Rows; top += k.rows {
		depth := min(top+k.rows, b.Rows)
		clear(s.sums[:count*tiles])
		for plane := range count {
			for j := 0; j < cols; j += k.cols {
				k.add(s.sums[plane*tiles+j:], lowerWidth, left, depth, s.panels[plane*apart+j*b.Rows:], depth)
			}
			left = left[k.rows*depth:]
		}
		for i := top; i < depth; i++ {
			p.finishRow(i, first, squares, s.sums[(i-top)*lowerWidth:], tiles)
		}
	}
}

func (p *lowerProduct) finishRow(i, first int, squares, sums []float64, apart int) {
	if p.b.Width == 1 {
		if addSquares(squares, sums); p.c.Rows > 0 {
			copy(p.c.Row(i)[first:], sums[:len(squares)])
		}
	} else if addJoinedSquares(squares, sums, apart); p.c.Rows > 0 {
		join(p.c.Row(i)[2*first:][:2*len(squares)], sums, apart)
	}
}
