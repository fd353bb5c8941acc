package kernel

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

// All that is narrowed to float32 is first scaled by a power of two into one of these
// ranges, and what falls below its range becomes zero. So a squared entry times a
// value lies within 2⁻¹²⁰ and 2¹⁰⁰: sums do not overflow, and no product is
// subnormal, which would be slow.
const (
	leastEntry, mostEntry = 0x1p-20, 0x1p20
	leastValue, mostValue = 0x1p-80, 0x1p60
)

// Sums in float32 are moved to float64 after this many terms, since their error grows.
const (
	narrowColumns = 2048 // along a row, where the error counts against y
	narrowRows    = 4096 // down a column, where it counts only against the error bars
)

// narrowed holds A_ai = words_ai · rowUnits_a · colUnits_i.
type narrowed struct {
	words              []float32
	rowUnits, colUnits []float64
}

// unitOf returns the power of two in which a size is just under most, if there is one
// whose inverse float64 holds too.
func unitOf(size, most float64) float64 {
	_, exponent := math.Frexp(size)
	return min(max(math.Ldexp(1/most, exponent), 0x1p-1020), 0x1p1020)
}

// flush keeps NaN, as the solver must see it to report it.
func flush(v, least float64) float64 {
	if math.Abs(v) < least {
		return 0
	}
	return v
}

// larger returns the larger of size and |v|, unless v is not finite.
func larger(size, v float64) float64 {
	if v = math.Abs(v); v > size && v <= math.MaxFloat64 {
		return v
	}
	return size
}

// Narrow returns a copy in single precision, which does not refer to m. It uses at
// most the given number of threads; 0 means one for each core.
func (m *Matrix) Narrow(threads int) (Matrix, error) {
	if m.narrow != nil {
		return *m, nil
	}
	store, err := buffer.New((len(m.Words) + 1) / 2)
	if err != nil {
		return Matrix{}, err
	}
	team := parallel.NewTeam(threads, len(m.Words)/minShareWords)
	defer team.Close()
	n := &narrowed{buffer.Singles(store)[:len(m.Words)], make([]float64, m.Rows), make([]float64, m.Cols)}
	parts, width := m.parts(), m.parts()*m.Cols
	scales := make([]float64, width)
	team.Run(func(chunk int) {
		from, to := team.Part(chunk, m.Cols)
		sizes := scales[from*parts : to*parts]
		for row := range m.Rows {
			raise(sizes, m.Words[row*width+from*parts:])
		}
		for col := from; col < to; col++ {
			pair := scales[col*parts:][:parts]
			n.colUnits[col] = unitOf(max(pair[0], pair[parts-1]), 1)
			pair[0], pair[parts-1] = 1/n.colUnits[col], 1/n.colUnits[col]
		}
	})
	team.Run(func(chunk int) {
		for row, to := team.Part(chunk, m.Rows); row < to; row++ {
			n.rowUnits[row] = narrowRow(n.words[row*width:], m.Words[row*width:], scales)
		}
	})
	return Matrix{Rows: m.Rows, Cols: m.Cols, Complex: m.Complex, narrow: n}, nil
}

// raise makes each size at least that of its word.
func raise(sizes, words []float64) {
	for k, v := range words[:len(sizes)] {
		if math.Abs(v) > sizes[k] {
			sizes[k] = larger(sizes[k], v)
		}
	}
}

// narrowRow stores the words times their scales, and returns the unit that they are then in.
func narrowRow(to []float32, words, scales []float64) (unit float64) {
	to, words = to[:len(scales)], words[:len(scales)]
	var size float64
	for k, v := range words {
		size = larger(size, v*scales[k])
	}
	unit = unitOf(size, mostEntry)
	scale := 1 / unit
	for k, v := range words {
		to[k] = float32(flush(v*scales[k]*scale, leastEntry))
	}
	return unit
}
