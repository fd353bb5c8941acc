package fft

import (
	"github.com/cbamp/cbamp/internal/base/parallel"
)

// lanes is the number of sequences in a tile.
const lanes = 8

// short transforms tiles of one length.
type short struct {
	n      int
	stages []stage
}

func newShort(radices []int, set string) short {
	s := short{n: 1}
	for _, r := range radices {
		s.n *= r
	}
	groups, run := s.n, lanes
	for _, r := range radices {
		groups /= r
		s.stages = append(s.stages, newStage(r, groups, run, set))
		run *= r
	}
	return s
}

func (s short) transform(t *tile) {
	for i := range s.stages {
		s.stages[i].apply(t.spare, t.data)
		t.data, t.spare = t.spare, t.data
	}
}

// tile holds point j of sequence c at data[j*lanes+c].
type tile struct {
	data, spare []complex128
	_           [80]byte // keeps other threads' tiles off its cache line
}

func (t *tile) point(j int) *[lanes]complex128 { return (*[lanes]complex128)(t.data[j*lanes:]) }

// tiles is the number needed for that many sequences.
func tiles(sequences int) int { return (sequences + lanes - 1) / lanes }

// loadColumns takes columns first, first+1, … of the rows×cols matrix m. Lanes
// beyond its edge are zero.
func (t *tile) loadColumns(m []complex128, rows, cols, first int) {
	if first+lanes > cols {
		clear(t.data[:rows*lanes])
		for j := range rows {
			copy(t.point(j)[:], m[j*cols+first:(j+1)*cols])
		}
		return
	}
	for j := range rows {
		move(t.point(j), (*[lanes]complex128)(m[j*cols+first:]))
	}
}

func (t *tile) storeColumns(m []complex128, rows, cols, first int) {
	if first+lanes > cols {
		for j := range rows {
			copy(m[j*cols+first:(j+1)*cols], t.point(j)[:])
		}
		return
	}
	for j := range rows {
		move((*[lanes]complex128)(m[j*cols+first:]), t.point(j))
	}
}

// move is spelled out because an assignment of arrays that might overlap calls memmove.
func move(to, from *[lanes]complex128) {
	to[0], to[1], to[2], to[3] = from[0], from[1], from[2], from[3]
	to[4], to[5], to[6], to[7] = from[4], from[5], from[6], from[7]
}

// loadRows takes rows first, first+1, … of m. Lanes beyond its edge repeat the last.
func (t *tile) loadRows(m []complex128, rows, cols, first int) {
	for c := 0; c < lanes; c += 4 {
		r0, r1, r2, r3 := fourRows(m, rows, cols, first+c)
		for j := range r0 {
			p := t.data[j*lanes+c:][:4]
			p[0], p[1], p[2], p[3] = r0[j], r1[j], r2[j], r3[j]
		}
	}
}

// storeRows writes the last lanes first, so that those beyond the edge are overwritten.
func (t *tile) storeRows(m []complex128, rows, cols, first int) {
	for c := lanes - 4; c >= 0; c -= 4 {
		r0, r1, r2, r3 := fourRows(m, rows, cols, first+c)
		for j := range r0 {
			p := t.data[j*lanes+c:][:4]
			r3[j], r2[j], r1[j], r0[j] = p[3], p[2], p[1], p[0]
		}
	}
}

func fourRows(m []complex128, rows, cols, first int) (r0, r1, r2, r3 []complex128) {
	last := rows - 1
	return m[min(first, last)*cols:][:cols], m[min(first+1, last)*cols:][:cols],
		m[min(first+2, last)*cols:][:cols], m[min(first+3, last)*cols:][:cols]
}

// tiler shares passes over a matrix among a team, a tile at a time.
type tiler struct {
	team  *parallel.Team
	tiles []tile
}

func newTiler(team *parallel.Team, length int) tiler {
	t := tiler{team, make([]tile, team.Chunks())}
	for k := range t.tiles {
		t.tiles[k].data, t.tiles[k].spare = make([]complex128, length*lanes), make([]complex128, length*lanes)
	}
	return t
}

// pass returns a function that calls visit for every tile of that many sequences,
// with the number of its first.
func (t tiler) pass(sequences int, visit func(t *tile, first int)) func() {
	work := func(chunk int) {
		from, to := t.team.Part(chunk, tiles(sequences))
		for k := from; k < to; k++ {
			visit(&t.tiles[chunk], k*lanes)
		}
	}
	return func() { t.team.Run(work) }
}
