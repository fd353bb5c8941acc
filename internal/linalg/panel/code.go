package panel

// code is one instruction set's loops for one kind of matrix. A panel is a list of
// lines, and a line holds Re A, Im A if A is complex, and |A|², for so many lanes each.
type code struct {
	lanes int
	width int // words in an entry of A

	// Both are nil in the portable code. Strides are in bytes, and depth is positive.
	packVector func(panel, a *float64, laneStride, depthStride, depth int)
	tileVector func(sums, panel, factors *float64, depth int, ahead *float64, aheadStride int)
}

// view is A or its transpose, from some entry on. Products sum over its depth.
type view struct {
	words                   []float64
	lanes, depth            int
	laneStride, depthStride int
}

// part returns at most so many lanes and so much depth, from a place within v.
func (v *view) part(lane, from, lanes, depth int) view {
	return view{v.words[lane*v.laneStride+from*v.depthStride:], min(lanes, v.lanes-lane), min(depth, v.depth-from), v.laneStride, v.depthStride}
}

func (c *code) lineWords() int { return (c.width + 1) * c.lanes }

func (c *code) tileWords() int { return groupWords * c.lanes }

func (c *code) pack(panel []float64, a *view) {
	if c.packVector == nil || a.lanes < c.lanes {
		c.packPortable(panel, a)
		return
	}
	_, _ = panel[a.depth*c.lineWords()-1], a.words[(a.lanes-1)*a.laneStride+(a.depth-1)*a.depthStride+c.width-1]
	c.packVector(&panel[0], &a.words[0], 8*a.laneStride, 8*a.depthStride, a.depth)
}

// packPortable makes a panel of a, with zeros in the lanes that it lacks.
func (c *code) packPortable(panel []float64, a *view) {
	clear(panel[:a.depth*c.lineWords()])
	for d := range a.depth {
		line := panel[d*c.lineWords():]
		for lane := range a.lanes {
			for k, part := range a.words[lane*a.laneStride+d*a.depthStride:][:c.width] {
				line[k*c.lanes+lane] = part
				line[c.width*c.lanes+lane] += part * part
			}
		}
	}
}

func (c *code) tile(sums, panel, factors []float64, depth int, ahead *float64, aheadStride int) {
	if c.tileVector == nil {
		c.tilePortable(sums, panel, factors, depth)
		return
	}
	_, _, _ = sums[c.tileWords()-1], panel[depth*c.lineWords()-1], factors[depth*groupWords-1]
	c.tileVector(&sums[0], &panel[0], &factors[0], depth, ahead, 8*aheadStride)
}

// tilePortable adds Σ_d A_d x_d and Σ_d |A_d|² ν_d to each lane's sums, for a group of x and ν.
func (c *code) tilePortable(sums, panel, factors []float64, depth int) {
	for d := range depth {
		line := panel[d*c.lineWords():]
		for k := range group {
			x, sum := factors[d*groupWords+3*k:], sums[3*k*c.lanes:]
			for lane, re := range line[:c.lanes] {
				var im float64
				if c.width == 2 {
					im = line[c.lanes+lane]
				}
				sum[lane] += re*x[0] - im*x[1]
				sum[c.lanes+lane] += im*x[0] + re*x[1]
				sum[2*c.lanes+lane] += line[c.width*c.lanes+lane] * x[2]
			}
		}
	}
}
