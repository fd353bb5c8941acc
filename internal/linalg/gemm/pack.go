package gemm

// scratch is one thread's space for packed factors.
type scratch struct {
	panels, strip []float64
	sums          [3 * maxTileRows * lowerWidth]float64
	edge          [maxTile]float64 // stands in for a tile that overhangs C
}

func grown(words *[]float64, n int) []float64 {
	if len(*words) < n {
		// Sizes in whole pages come aligned to cache lines.
		*words = make([]float64, ceilDiv(max(n, 2*len(*words)), 1024)*1024)
	}
	return (*words)[:n]
}

// leftStrip returns the words from, from+1, … of rows i, i+1, … of the left factor,
// and their stride. They are copied only if they are transposed, or too few rows.
func (s *scratch) leftStrip(p *product, height, i, rows, from, depth int) ([]float64, int) {
	a := p.a
	if !p.aAdjoint && rows == height {
		return a.Words[i*a.Stride+from:], a.Stride
	}
	strip := grown(&s.strip, height*depth)
	clear(strip[rows*depth:])
	switch {
	case !p.aAdjoint:
		copyBlock(strip, depth, a.Words[i*a.Stride+from:], a.Stride, rows, depth)
	case a.Width == 1:
		for k := range depth {
			for r, v := range a.Words[(from+k)*a.Stride+i:][:rows] {
				strip[r*depth+k] = v
			}
		}
	default:
		for k := 0; k < depth; k += 2 {
			line := a.Words[(from+k)/2*a.Stride+2*i:][:2*rows]
			for r := range rows {
				strip[r*depth+k], strip[r*depth+k+1] = line[2*r], -line[2*r+1]
			}
		}
	}
	return strip, depth
}

// packRight returns alpha times a block of the right factor, as panels of depth rows
// and width words. The last is padded with zeros.
func (s *scratch) packRight(p *product, width, from, depth, left, right int) []float64 {
	count, b := ceilDiv(right-left, width), p.b
	panels := grown(&s.panels, count*width*depth)
	if (right-left)%width != 0 {
		clear(panels[(count-1)*width*depth:])
	}
	if p.bAdjoint {
		for j := left; j < right; j += b.Width {
			panel, place := (j-left)/width, (j-left)%width
			packColumn(panels[panel*width*depth+place:], width, b.Words[j/b.Width*b.Stride+from:][:depth], b.Width, p.alpha)
		}
		return panels
	}
	for k := 0; k < depth; k += b.Width {
		row := b.Words[(from+k)/b.Width*b.Stride:]
		for j := left; j < right; j += width {
			packRow(panels[(j-left)*depth+k*width:], width, row[j:min(j+width, right)], b.Width, p.alpha)
		}
	}
	return panels
}

// packRow writes alpha·b as a row of a panel and, if it is complex, i·alpha·b as the next.
func packRow(panel []float64, width int, b []float64, entryWidth int, alpha float64) {
	first := panel[:len(b)]
	if entryWidth == 1 {
		for j, v := range b {
			first[j] = alpha * v
		}
		return
	}
	second := panel[width:][:len(b)]
	for j := 1; j < len(b); j += 2 {
		re, im := alpha*b[j-1], alpha*b[j]
		first[j-1], first[j], second[j-1], second[j] = re, im, -im, re
	}
}

// packColumn does the same for the conjugate of b, down a panel.
func packColumn(panel []float64, width int, b []float64, entryWidth int, alpha float64) {
	if entryWidth == 1 {
		for k, v := range b {
			panel[k*width] = alpha * v
		}
		return
	}
	for k := 1; k < len(b); k += 2 {
		re, im := alpha*b[k-1], -alpha*b[k]
		first, second := panel[(k-1)*width:][:2], panel[k*width:][:2]
		first[0], first[1], second[0], second[1] = re, im, -im, re
	}
}

// Reserve makes the scratch space for Mul, Add and AddUpper with sides of up to that
// many words, so that they allocate nothing.
func (e *Engine) Reserve(words int) {
	depth := min(words, blockDepth)
	for chunk := range e.scratch {
		grown(&e.scratch[chunk].panels, depth*min(words+TileMultiple, blockWidth))
		grown(&e.scratch[chunk].strip, depth*maxTileRows)
	}
}
