package fft

import (
	"github.com/cbamp/cbamp/internal/parallel"
)

// maxShort is the longest sequence whose tiles stay in cache.
const maxShort = 1 << 12

// plane transforms every row of a matrix, and then every column.
type plane struct{ along, down method }

func newPlane(rows, cols int, set string) plane {
	return plane{newAxis(axis{rows: rows, cols: cols}, set), newAxis(axis{rows: rows, cols: cols, down: true}, set)}
}

func (p plane) bind(team *parallel.Team) Transform {
	along, down := p.along.bind(team), p.down.bind(team)
	return func(dst, src []complex128) {
		along(dst, src)
		down(dst, dst)
	}
}

// axis stands for the rows of a matrix, or for its columns.
type axis struct {
	rows, cols int
	down       bool
}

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
	pass := newTiler(team, length).pass(count, func(t *tile, first int) {
		load(t, src, a.rows, a.cols, first)
		a.short.transform(t)
		store(t, dst, a.rows, a.cols, first)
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
	if length >= team.Shares()*MinShare {
		// The team shares each sequence, and so one scratch space.
		loop := a.loop(team)
		return func(dst, src []complex128) { loop(dst, src, 0, count) }
	}
	loops := make([]func(dst, src []complex128, from, to int), team.Shares())
	for share := range loops {
		loops[share] = a.loop(alone())
	}
	var dst, src []complex128
	work := func(share int) {
		from, to := team.Part(share, count)
		loops[share](dst, src, from, to)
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
			for r := range column {
				column[r] = src[r*a.cols+c]
			}
			transform(column, column)
			for r, z := range column {
				dst[r*a.cols+c] = z
			}
		}
	}
}
