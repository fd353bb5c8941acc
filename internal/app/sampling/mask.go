package sampling

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

// broadcast repeats a mask along the axes of the transform that it lacks, and returns
// the rows that it then marks.
func (r Rows) broadcast(shape []int, y arrayio.Array) (rows []int, err error) {
	stated := r.statedAxes(shape, y)
	shape = squeeze(shape)
	fits := subsequences(squeeze(r.Shape), shape, 0)
	if len(fits) > 1 && slices.ContainsFunc(fits, func(axes []int) bool { return slices.Equal(axes, stated) }) {
		fits = [][]int{stated}
	}
	switch {
	case len(fits) == 0:
		return nil, r.errNoMask(shape)
	case len(fits) > 1:
		var choices []string
		for _, axes := range fits {
			choices = append(choices, describe(along(axes, shape)))
		}
		return nil, fmt.Errorf("the mask (%s) is %s, which could lie along more than one axis of %s; save it as %s",
			r.Name, r.Size(), describe(shape), strings.Join(choices, " or "))
	}
	if err := buffer.Check(8 * entries(shape)); err != nil {
		return nil, fmt.Errorf("a mask of %s is too large: %w", describe(shape), err)
	}
	values, lengths := r.Entries(), along(fits[0], shape)
	for row := range int(entries(shape)) {
		place, stride, rest := 0, 1, row
		for axis, length := range slices.Backward(lengths) {
			place, stride, rest = place+rest%shape[axis]%length*stride, stride*length, rest/shape[axis]
		}
		if values[place] != 0 {
			rows = append(rows, row)
		}
	}
	return rows, nil
}

func (r Rows) errNoMask(shape []int) error {
	return fmt.Errorf("the rows (%s) are %s: neither a list of indices, nor a 0/1 mask of the size %s, or one that broadcasts to it", r.Name, r.Size(), describe(shape))
}

// statedAxes returns which of the transform's axes the mask's own axes of length 1 put it along, or
// nil if they do not say. They are set against those of a whole spectrum, as BART sets them.
func (r Rows) statedAxes(shape []int, y arrayio.Array) (axes []int) {
	own, frame := r.Stored(), shape
	if lengths, ofY := squeeze(shape), squeeze(y.Axes); len(ofY) >= len(lengths) && slices.Equal(ofY[:len(lengths)], lengths) {
		frame = y.Axes
	}
	if !r.padsRight && len(own) < len(frame) {
		if frame = shape; len(own) < len(shape) {
			return nil // NumPy's Y*mask and Y[mask] disagree
		}
	}
	for k, length := range own {
		if length == 1 {
			continue
		}
		if k >= len(frame) || frame[k] != length {
			return nil
		}
		axes = append(axes, len(squeeze(frame[:k])))
	}
	return axes
}

// subsequences lists the ways to find some lengths, in order, among the axes of a shape from the first given on.
func subsequences(lengths, shape []int, first int) (found [][]int) {
	if len(lengths) == 0 {
		return [][]int{nil}
	}
	for axis := first; axis < len(shape); axis++ {
		if shape[axis] == lengths[0] {
			for _, rest := range subsequences(lengths[1:], shape, axis+1) {
				found = append(found, append([]int{axis}, rest...))
			}
		}
	}
	return found
}

// along returns a shape with 1 in place of all but the given axes.
func along(axes, shape []int) []int {
	lengths := slices.Repeat([]int{1}, len(shape))
	for _, axis := range axes {
		lengths[axis] = shape[axis]
	}
	return lengths
}
