package kernel

// inFlight is how many cache lines a step asks for before it uses them. A chunk
// that the last-level cache holds arrives sooner.
func inFlight(shareBytes int) int {
	if shareBytes <= 8<<20 {
		return 48
	}
	return 96
}

// fetches returns what a step prefetches at each of its cells, in a pass that goes
// down (1) or up (−1); see [assembly]. A cell takes up cellBytes of a row, and that
// many lines are to be in flight.
//
// The last few are of the next block, and keep memory busy while the rows are answered.
func fetches(direction, rows, rowBytes, cells, cellBytes, lines int) []int {
	offsets, lead := make([]int, cells), min(lines*lineBytes/(rows*cellBytes), cells)
	for cell := range offsets {
		if offsets[cell] = direction * lead * cellBytes; cell+lead >= cells {
			offsets[cell] += direction * (rows*rowBytes - cells*cellBytes)
		}
	}
	return offsets
}
