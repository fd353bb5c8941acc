package kernel

// inFlight is how many cache lines a step asks for before it uses them. A share
// that the last-level cache holds arrives sooner.
func inFlight(shareBytes int) int {
	if shareBytes <= 8<<20 {
		return 48
	}
	return 96
}

// course is the way that a step goes along its rows, and its pass through the blocks.
type course struct{ upwards, leftwards bool }

func (c course) index() (k int) {
	if c.upwards {
		k = 2
	}
	if c.leftwards {
		k++
	}
	return k
}

// fetches returns what a step prefetches at each of its cells; see [assembly]. A cell
// takes up cellBytes of a row, and that many lines are to be in flight.
//
// The last few are of the next block, and keep memory busy while the rows are answered.
func (c course) fetches(rows, rowBytes, cells, cellBytes, lines int) []int {
	offsets := make([]int, cells)
	for k := range offsets {
		at, top := k+min(lines*lineBytes/(rows*cellBytes), cells), 0
		if at >= cells {
			at, top = 2*cells-1-at, rows*rowBytes
		}
		along := (at - k) * cellBytes
		if c.leftwards {
			along = -along
		}
		if c.upwards {
			top = -top
		}
		offsets[k] = top + along
	}
	return offsets
}
