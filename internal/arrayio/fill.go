package arrayio

import (
	"io"
	"runtime"
	"sync"
)

const (
	// panelWords bounds each scratch space for reordering a column-major array.
	panelWords = 1 << 19

	// maxReaders is about as many threads as the page cache and the memory bus reward.
	maxReaders = 8
)

// run describes a stretch of a file that holds something for each entry of an array.
type run struct {
	element
	first, count int  // which of an entry's words: both, or the real or imaginary part
	byColumns    bool // in the order of the array's columns rather than its rows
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
	width := max(1, min(cols, panelWords/height))
	inPlace := rows == 1 && u.count == a.parts()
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
		group   sync.WaitGroup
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
	width := len(panel) / height
	if len(a.Shape) > 2 {
		for k := range width {
			col := a.column(left + k)
			for row := range rows {
				copy(a.Words[(row*cols+col)*parts+u.first:], panel[k*height+row*u.count:][:u.count])
			}
		}
		return
	}
	for row := range rows {
		to, from := (row*cols+left)*parts+u.first, row*u.count
		for range width {
			a.Words[to] = panel[from]
			if u.count == 2 {
				a.Words[to+1] = panel[from+1]
			}
			to, from = to+parts, from+height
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
	places := make([]int, max(1, min(cols, panelWords/height)))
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
