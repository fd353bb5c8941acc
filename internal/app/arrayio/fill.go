package arrayio

import (
	"io"
	"runtime"
	"sync"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

const (
	// panelWords is the scratch space for reordering a column-major array that stays
	// in a core's own cache, where it is read back.
	panelWords = 1 << 17

	// pieceWords is what a thread reads at a time with no reordering: more than a huge
	// page, so that two threads seldom fault on the same one.
	pieceWords = 1 << 19
	// maxReaders is about as many threads as the page cache and the memory bus reward.
	maxReaders = 8
)

// panelWidth returns how many columns to reorder at a time. Long ones get up to four
// times the space, since a narrow panel fills only part of each cache line of a row.
func panelWidth(height, cols int) int {
	return min(cols, max(1, panelWords/height, min(8, 4*panelWords/height)))
}

// run describes a stretch of a file that holds something for each entry of an array.
type run struct {
	element
	first, count int  // which of an entry's words: both, or the real or imaginary part
	byColumns    bool // in the order of the array's columns rather than its rows
}

// variable describes data that are nothing but the run.
func (u run) variable(data *io.SectionReader, shape []int) Variable {
	return Variable{Shape: shape, Type: u.name(u.count == 2), load: func(o Options) (Array, error) {
		a, err := o.allocate(shape, u.count == 2)
		if err != nil {
			return Array{}, err
		}
		u := u
		u.byColumns = u.byColumns != o.Transpose
		return a, u.fill(a, io.NewSectionReader(data, 0, data.Size()))
	}}
}

// fill reads the run into a, in pieces that several threads share. If r is only a
// stream they take turns at it, so that unpacking overlaps reordering.
func (u run) fill(a Array, r io.Reader) error {
	if len(a.Words) == 0 {
		return nil
	}
	rows, cols := a.dims()
	if !u.byColumns || rows == 1 || cols == 1 {
		rows, cols = 1, rows*cols
		a.Shape = []int{rows, cols}
	}
	height := rows * u.count // numbers in a column
	width := panelWidth(height, cols)
	inPlace := rows == 1 && u.count == a.parts()
	if inPlace {
		width = pieceWords / height
	}
	pieces := (cols + width - 1) / width

	file, seekable := r.(*io.SectionReader)
	workers, start := min(pieces, runtime.GOMAXPROCS(0), 2), int64(0)
	if seekable {
		size := int64(cols) * int64(height*u.size)
		end, err := file.Seek(size, io.SeekCurrent)
		if err != nil {
			return err
		}
		workers, start = min(pieces, runtime.GOMAXPROCS(0), maxReaders), end-size
	}

	var (
		turn    sync.Mutex
		next    int
		failure error
		group   parallel.Group
	)
	// take reads the next piece, and returns its first column.
	take := func(panel []float64) (left int, words []float64, err error) {
		turn.Lock()
		left, next = next, next+width
		if left >= cols || failure != nil {
			turn.Unlock()
			return 0, nil, nil
		}
		if inPlace {
			panel = a.Words[left*height:]
		}
		words = panel[:min(width, cols-left)*height]
		if !seekable {
			defer turn.Unlock()
			failure = u.read(words, r)
			return left, words, failure
		}
		turn.Unlock()
		return left, words, u.read(words, io.NewSectionReader(file, start+int64(left)*int64(height*u.size), int64(len(words)*u.size)))
	}
	for range workers {
		group.Go(func() {
			var panel []float64
			if !inPlace {
				panel = make([]float64, width*height)
			}
			left, words, err := take(panel)
			for ; words != nil && err == nil; left, words, err = take(panel) {
				if !inPlace {
					u.scatter(a, left, words)
				}
			}
			if err != nil {
				turn.Lock()
				failure = err
				turn.Unlock()
			}
		})
	}
	group.Wait()
	return failure
}

// scatter puts whole columns, from the given one on, in their places.
func (u run) scatter(a Array, left int, panel []float64) {
	rows, cols := a.dims()
	parts, height := a.parts(), rows*u.count
	switch {
	case len(a.Shape) > 2:
		for k := range len(panel) / height {
			col := a.column(left + k)
			for row := range rows {
				copy(a.Words[(row*cols+col)*parts+u.first:], panel[k*height+row*u.count:][:u.count])
			}
		}
	case u.count == 2:
		transpose(buffer.Complex(a.Words)[left:], cols, 1, buffer.Complex(panel), rows)
	default:
		transpose(a.Words[left*parts+u.first:], cols*parts, parts, panel, rows)
	}
}

// transpose sets dst[row·rowStep + col·colStep] = panel[col·rows + row], four rows at a time.
func transpose[T float64 | complex128](dst []T, rowStep, colStep int, panel []T, rows int) {
	row := 0
	for ; row+4 <= rows; row += 4 {
		d0, d1, d2, d3 := dst[row*rowStep:], dst[(row+1)*rowStep:], dst[(row+2)*rowStep:], dst[(row+3)*rowStep:]
		for to, from := 0, row; from < len(panel); to, from = to+colStep, from+rows {
			c := (*[4]T)(panel[from:])
			d0[to], d1[to], d2[to], d3[to] = c[0], c[1], c[2], c[3]
		}
	}
	for ; row < rows; row++ {
		for to, from := row*rowStep, row; from < len(panel); to, from = to+colStep, from+rows {
			dst[to] = panel[from]
		}
	}
}

// eachColumn passes a dense array's words to visit in column-major order, a few
// columns at a time: count words of each entry, from its first-th.
func (a Array) eachColumn(first, count int, visit func(words []float64) error) error {
	if len(a.Words) == 0 {
		return nil
	}
	rows, cols := a.dims()
	parts, height := a.parts(), rows*count
	places := make([]int, panelWidth(height, cols))
	panel := make([]float64, len(places)*height)
	for left := 0; left < cols; left += len(places) {
		places := places[:min(len(places), cols-left)]
		for k := range places {
			places[k] = a.column(left+k)*parts + first
		}
		for row := range rows {
			for k, place := range places {
				for i := range count {
					panel[k*height+row*count+i] = a.Words[row*cols*parts+place+i]
				}
			}
		}
		if err := visit(panel[:len(places)*height]); err != nil {
			return err
		}
	}
	return nil
}
