package linop

import (
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	// blockedColumns is the width from which the 48 bytes that a pass uses of each column
	// outgrow a core's cache. Going along a row then waits for memory at every entry.
	blockedColumns = 1 << 15

	blockRows  = 1 << 14 // their sums stay in the cache
	stripWidth = 4       // the columns whose values share a cache line
)

// sparseBlock is a copy of some rows, ordered by strips of columns, so that a pass goes through
// the columns' vectors once from left to right. Each sum has its terms in the order of [Sparse].
type sparseBlock struct {
	from, to int // the rows
	rows     []uint16
	columns  []uint32

	// One of these is nil.
	entries     []complex128
	realEntries []float64
}

// newBlocks returns nil for a matrix that is narrow, or whose copy would crowd the memory.
func (s *Sparse) newBlocks() (blocks []sparseBlock) {
	const bytesPerEntry, room = 24, 4
	rows, cols := s.Dims()
	if cols < blockedColumns || uint64(cols) > math.MaxUint32 || buffer.Check(room*bytesPerEntry*float64(len(s.columns))) != nil {
		return nil
	}
	starts := make([]int, cols/stripWidth+2)
	for from := 0; from < rows; from = blocks[len(blocks)-1].to {
		// More than a few entries to a column gain nothing, and small blocks suit threads.
		to := from + 1
		for to < min(rows, from+blockRows) && s.rowStart[to]-s.rowStart[from] < 4*cols {
			to++
		}
		blocks = append(blocks, s.newBlock(from, to, starts))
	}
	return blocks
}

// newBlock sorts by counting, in starts.
func (s *Sparse) newBlock(from, to int, starts []int) sparseBlock {
	columns := s.columns[s.rowStart[from]:s.rowStart[to]]
	b := sparseBlock{from: from, to: to, rows: make([]uint16, len(columns)), columns: make([]uint32, len(columns))}
	if s.entries != nil {
		b.entries = make([]complex128, len(columns))
	} else {
		b.realEntries = make([]float64, len(columns))
	}
	clear(starts)
	for _, col := range columns {
		starts[col/stripWidth+1]++
	}
	for strip := 1; strip < len(starts); strip++ {
		starts[strip] += starts[strip-1]
	}
	for a := from; a < to; a++ {
		for k := s.rowStart[a]; k < s.rowStart[a+1]; k++ {
			next := &starts[s.columns[k]/stripWidth]
			if b.rows[*next], b.columns[*next] = uint16(a-from), uint32(s.columns[k]); s.entries != nil {
				b.entries[*next] = s.entries[k]
			} else {
				b.realEntries[*next] = s.realEntries[k]
			}
			*next++
		}
	}
	return b
}

// forward sets z and v, which hold the block's rows alone.
func (b *sparseBlock) forward(z []complex128, v []float64, x []complex128, nu []float64) {
	v, nu = v[:len(z)], nu[:len(x)]
	clear(z)
	clear(v)
	rows, columns := b.rows, b.columns[:len(b.rows)]
	for k, e := range b.realEntries {
		a, i := rows[k], columns[k]
		z[a] += num.Scale(e, x[i])
		v[a] += e * e * nu[i]
	}
	for k, e := range b.entries {
		a, i := rows[k], columns[k]
		z[a] += e * x[i]
		v[a] += num.Abs2(e) * nu[i]
	}
}

// add adds the block's terms to the adjoint products. g and w hold its rows alone.
func (b *sparseBlock) add(h []complex128, p []float64, g []complex128, w []float64) {
	p, w = p[:len(h)], w[:len(g)]
	rows, columns := b.rows, b.columns[:len(b.rows)]
	for k, e := range b.realEntries {
		a, i := rows[k], columns[k]
		h[i] += num.Scale(e, g[a])
		p[i] += e * e * w[a]
	}
	for k, e := range b.entries {
		a, i := rows[k], columns[k]
		h[i] += cmplx.Conj(e) * g[a]
		p[i] += num.Abs2(e) * w[a]
	}
}
