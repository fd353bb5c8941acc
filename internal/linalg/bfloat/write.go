package bfloat

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

const (
	// leastColumn is the least size of a column's entries, in rows scaled to a norm of 1.
	// Their squares, and the entries of x that go with the other columns, then stay within range.
	leastColumn = 0x1p-30

	// stripGroups are written together, which in column order makes for runs of 4 or 8 kB.
	stripGroups = 128
)

// rowState is the scale of each row of a group, and the lanes of its squared norm once scaled.
type rowState struct {
	scales [groupRows]float64
	norms  [groupRows][8]float32
}

// writeCode does [Matrix.writeTile] for whole tiles: along a group if A is in row order, and
// otherwise down the groups. State is the start of a [rowState], which those of further groups follow.
type writeCode func(tile *uint32, source *float64, state *float64, powers *float32, strideBytes, groupBytes, tiles int)

// Write fills the copy in one pass over a, given what each row's Σ_i |A_ai|² is expected to be.
// It returns what those are, and the share that each column has of a typical row's.
//
// The copy is sound if no row has over twice what was expected, and no column is too weak for it.
func (m *Matrix) Write(a kernel.Stored, team *parallel.Team, expected []float64) (norms, shares []float64, sound bool) {
	norms = make([]float64, m.rows)
	powers := make([][]float64, team.Chunks())
	team.Run(func(chunk int) {
		powers[chunk] = make([]float64, m.cols)
		states, some := make([]rowState, stripGroups), make([]float32, m.tiles*m.tileCols)
		for first, end := team.Part(chunk, ceilDiv(m.rows, groupRows)); first < end; first += stripGroups {
			strip := states[:min(stripGroups, end-first)]
			top, bottom := first*groupRows, min((first+len(strip))*groupRows, m.rows)
			clear(strip)
			for row := top; row < bottom; row++ {
				if expected[row] > 0 {
					m.units[row] = math.Sqrt(expected[row]) * dither(row)
					strip[(row-top)/groupRows].scales[row%groupRows] = 1 / m.units[row]
				}
			}
			m.writeStrip(&a, first, strip, some)
			for row := top; row < bottom; row++ {
				for _, lane := range &strip[(row-top)/groupRows].norms[row%groupRows] {
					norms[row] += float64(lane) * m.units[row] * m.units[row]
				}
			}
			for i, p := range some[:m.cols] {
				powers[chunk][i], some[i] = powers[chunk][i]+float64(p), 0
			}
		}
	})
	shares = powers[0]
	for _, more := range powers[1:] {
		floats.Add(shares, more)
	}
	sound = m.holds(&a, norms, expected, shares)
	floats.Scale(1/floats.Sum(shares), shares)
	return norms, shares, sound
}

// dither is a factor near 1 that differs from row to row. Without it, entries of one size, such
// as ±1/√N, would all round alike, and the error would not average out like noise.
func dither(row int) float64 { return 1 + float64(uint32(row)*0x9e3779b9)*0x1p-36 }

// holds is given the columns' powers in the copy.
func (m *Matrix) holds(a *kernel.Stored, norms, expected, powers []float64) bool {
	for row, norm := range norms {
		if !(norm <= 2*expected[row]) {
			return false
		}
	}
	for col, power := range powers {
		for row := 0; power < float64(m.rows)*leastColumn*leastColumn && row < m.rows; row++ {
			if a.At(row, col) != 0 {
				return false
			}
		}
	}
	return true
}

// writeStrip writes a group for each state, from the first on.
func (m *Matrix) writeStrip(a *kernel.Stored, first int, states []rowState, powers []float32) {
	var groups, tiles int // the whole ones, which the assembly takes
	if m.code != portable {
		groups, tiles = min(len(states), m.rows/groupRows-first), m.cols/m.tileCols
	}
	if groups > 0 && tiles > 0 {
		write, source := m.code.write[1], func(row, col int) *float64 { return &a.Words[a.Index(row, col)] }
		if m.isComplex {
			write = m.code.write[0]
		}
		for tile := 0; a.ByColumn && tile < tiles; tile++ {
			col := tile * m.tileCols
			write[1](&m.from(first, tile)[0], source(first*groupRows, col), &states[0].scales[0], &powers[col], 8*a.Index(0, 1), 4*m.groupPairs, groups)
		}
		for k := 0; !a.ByColumn && k < groups; k++ {
			write[0](&m.from(first+k, 0)[0], source((first+k)*groupRows, 0), &states[k].scales[0], &powers[0], 8*a.Index(1, 0), 0, tiles)
		}
	}
	for k := range states {
		if k == groups {
			tiles = 0
		}
		for tile := tiles; tile < m.tiles; tile++ {
			m.writeTile(a, first+k, tile, &states[k], powers)
		}
	}
}
