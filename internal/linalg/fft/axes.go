package fft

import (
	"slices"

	"github.com/cbamp/cbamp/internal/base/parallel"
)

// maxShort is the longest sequence whose tiles stay in cache.
const maxShort = 1 << 12

// axes transforms an array along each of its axes in turn, from the last to the first.
type axes []method

func newAxes(shape []int, points int, set string) axes {
	cols := shape[len(shape)-1]
	all := axes{newAxis(axis{matrices: 1, rows: points / cols, cols: cols}, set)}
	for _, rows := range slices.Backward(shape[:len(shape)-1]) {
		all = append(all, newAxis(axis{matrices: points / (rows * cols), rows: rows, cols: cols, down: true}, set))
		cols *= rows
	}
	return all
}

func (all axes) bind(team *parallel.Team) Transform {
	transforms := make([]Transform, len(all))
	for k, a := range all {
		transforms[k] = a.bind(team)
	}
	return func(dst, src []complex128) {
		for _, transform := range transforms {
			transform(dst, src)
			src = dst
		}
	}
}

// axis stands for the rows of a matrix, or for the columns of a stack of matrices.
type axis struct {
	matrices, rows, cols int
	down                 bool
}

// sequences describes those of one matrix.
func (a axis) sequences() (count, length int) {
	if a.down {
		return a.cols, a.rows
	}
	return a.rows, a.cols
}

func newAxis(a axis, set string) method {
	_, length := a.sequences()
	if radices, ok := factor(length); ok && length <= maxShort {
		return tiledAxis{a, newShort(radices, set)}
	}
	return loopedAxis{a, newVector(length, set)}
}

type tiledAxis struct {
	axis
	short short
}

func (a tiledAxis) bind(team *parallel.Team) Transform {
	load, store := (*tile).loadRows, (*tile).storeRows
	if a.down {
		load, store = (*tile).loadColumns, (*tile).storeColumns
	}
	count, length := a.sequences()
	var dst, src []complex128
	padded := tiles(count) * lanes // no tile spans two matrices
	pass := newTiler(team, length).pass(a.matrices*padded, func(t *tile, first int) {
		start := first / padded * a.rows * a.cols
		load(t, src[start:], a.rows, a.cols, first%padded)
		a.short.transform(t)
		store(t, dst[start:], a.rows, a.cols, first%padded)
	})
	return func(to, from []complex128) {
		dst, src = to, from
		pass()
	}
}

// loopedAxis takes long or awkward sequences one at a time.
type loopedAxis struct {
	axis
	vector method
}

func (a loopedAxis) bind(team *parallel.Team) Transform {
	count, length := a.sequences()
	count *= a.matrices
	if length >= team.Chunks()*MinChunk {
		// The team shares each sequence, and so one scratch space.
		loop := a.loop(team)
		return func(dst, src []complex128) { loop(dst, src, 0, count) }
	}
	loops := make([]func(dst, src []complex128, from, to int), team.Chunks())
	for chunk := range loops {
		loops[chunk] = a.loop(alone())
	}
	var dst, src []complex128
	work := func(chunk int) {
		from, to := team.Part(chunk, count)
		loops[chunk](dst, src, from, to)
	}
	return func(to, from []complex128) {
		dst, src = to, from
		team.Run(work)
	}
}

func (a loopedAxis) loop(team *parallel.Team) func(dst, src []complex128, from, to int) {
	transform := a.vector.bind(team)
	if !a.down {
		return func(dst, src []complex128, from, to int) {
			for r := from; r < to; r++ {
				transform(dst[r*a.cols:][:a.cols], src[r*a.cols:][:a.cols])
			}
		}
	}
	column := make([]complex128, a.rows)
	return func(dst, src []complex128, from, to int) {
		for c := from; c < to; c++ {
			top := c/a.cols*a.rows*a.cols + c%a.cols
			for r := range column {
				column[r] = src[top+r*a.cols]
			}
			transform(column, column)
			for r, z := range column {
				dst[top+r*a.cols] = z
			}
		}
	}
}
