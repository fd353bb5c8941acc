package kernel

// In cache lines. From 64 to 128 in flight measure nearly alike.
const (
	inFlight = 96
	burst    = 8
)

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

// fetches returns what a step prefetches at each of its lines; see [assembly].
//
// A step takes one line from each row in turn, but memory is faster when asked for
// neighbouring lines, so a whole burst is fetched from one row before the next. The
// last few are of the next block, and keep memory busy while the rows are answered.
func (c course) fetches(rows, rowBytes int) []int {
	offsets := make([]int, rowBytes/lineBytes)
	lines := len(offsets)
	for k := range offsets {
		at, top, leftwards := k+min(inFlight/rows, lines), 0, c.leftwards
		if at >= lines {
			at, top, leftwards = at-lines, rows, !leftwards
			if c.upwards {
				top = -rows
			}
		}
		start := at / burst * burst
		width, done := min(burst, lines-start), (at-start)*rows
		row, line := top+done/width, start+done%width
		if leftwards {
			line = lines - rows - line
		}
		offsets[k] = row*rowBytes + line*lineBytes
	}
	return offsets
}
