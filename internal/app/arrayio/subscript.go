package arrayio

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// axis is what one subscript selects: count indices from start, a step apart.
type axis struct {
	start, step, count int
	sizes              []int // of the dimensions that the subscript runs through, the first fastest
}

// selection is a part of an array: an axis for each subscript, and the part's shape.
type selection struct {
	axes  []axis
	shape []int
}

// parseSubscripts reads "(…)" and "{…}" as MATLAB does, and "[…]" as NumPy does.
func parseSubscripts(group string, shape []int) (s selection, err error) {
	if product(shape) >= 1<<53 {
		return s, fmt.Errorf("the array is %s, too large to take a part of", describeShape(shape))
	}
	subscripts := strings.Split(group[1:len(group)-1], ",")
	if group[0] == '[' {
		s, err = numpySelection(subscripts, shape)
	} else {
		s, err = matlabSelection(subscripts, shape)
	}
	if err == nil && slices.Contains(s.shape, 0) {
		err = errors.New("it selects nothing")
	}
	if err != nil {
		return s, fmt.Errorf("in %s of a %s array, %w", group, describeShape(shape), err)
	}
	return s, nil
}

var matlabIndex = regexp.MustCompile(`^\s*(?:([-+]?\d{1,15})|end(?:\s*/\s*([1-9]\d{0,14}))?(?:\s*([-+])\s*(\d{1,15}))?)\s*$`)

// matlabSelection lets the last subscript run through all the dimensions that remain.
func matlabSelection(subscripts []string, shape []int) (s selection, err error) {
	shape = append(slices.Clone(shape), slices.Repeat([]int{1}, max(0, len(subscripts)-len(shape)))...)
	for i, subscript := range subscripts {
		a := axis{sizes: shape[i : i+1]}
		if i == len(subscripts)-1 {
			a.sizes = shape[i:]
		}
		size := int(product(a.sizes))
		if strings.TrimSpace(subscript) == ":" {
			subscript = "1:end"
		}
		var n []int
		for term := range strings.SplitSeq(subscript, ":") {
			match := matlabIndex.FindStringSubmatch(term)
			if match == nil || len(n) == 3 {
				return s, fmt.Errorf("%q is not a subscript such as 3, :, 2:5, 1:2:end or end-1", subscript)
			}
			value, _ := strconv.Atoi(match[1] + match[3] + match[4])
			if divisor, _ := strconv.Atoi(cmp.Or(match[2], "1")); size%divisor != 0 {
				return s, fmt.Errorf("end/%d is not a whole number", divisor)
			} else if match[1] == "" {
				value += size / divisor
			}
			n = append(n, value)
		}
		if a.start, a.step = n[0]-1, 1; len(n) == 3 {
			a.step = n[1]
		}
		if span := n[len(n)-1] - n[0]; a.step > 0 && span >= 0 || a.step < 0 && span <= 0 {
			a.count = span/a.step + 1
		}
		if last := a.start + (a.count-1)*a.step; a.count > 0 && (min(a.start, last) < 0 || max(a.start, last) >= size) {
			return s, fmt.Errorf("%s is outside 1 to %d; ( ) and { } count from 1, and [ ] from 0", strings.TrimSpace(subscript), size)
		}
		s.axes, s.shape = append(s.axes, a), append(s.shape, a.count)
	}
	s.shape = withoutTrailingOnes(s.shape, 2)
	return s, nil
}

func withoutTrailingOnes(shape []int, fewest int) []int {
	for len(shape) > fewest && shape[len(shape)-1] == 1 {
		shape = shape[:len(shape)-1]
	}
	return shape
}

func numpySelection(subscripts []string, shape []int) (s selection, err error) {
	if last := len(subscripts) - 1; last > 0 && strings.TrimSpace(subscripts[last]) == "" {
		subscripts = subscripts[:last]
	}
	rest := slices.IndexFunc(subscripts, func(s string) bool { return strings.TrimSpace(s) == "..." })
	if rest < 0 {
		rest, subscripts = len(subscripts), append(subscripts, "...")
	}
	missing := len(shape) - (len(subscripts) - 1)
	if missing < 0 {
		return s, errors.New("there are more subscripts than dimensions")
	}
	s.shape = []int{}
	for i, subscript := range slices.Replace(subscripts, rest, rest+1, slices.Repeat([]string{":"}, missing)...) {
		a, err := numpyAxis(subscript, shape[i])
		if err != nil {
			return s, err
		}
		if s.axes = append(s.axes, a); strings.Contains(subscript, ":") {
			s.shape = append(s.shape, a.count)
		}
	}
	return s, nil
}

var numpySubscript = regexp.MustCompile(`^\s*([-+]?\d{1,15})?\s*(?:(:)\s*([-+]?\d{1,15})?\s*(?::\s*([-+]?[1-9]\d{0,14})?\s*)?)?$`)

func numpyAxis(subscript string, size int) (axis, error) {
	match := numpySubscript.FindStringSubmatch(subscript)
	if match == nil || match[1]+match[2] == "" {
		return axis{}, fmt.Errorf("%q is not a subscript such as 0, -1, :, 2:5, ::2 or ...", subscript) //nolint:revive,staticcheck // the dots are a subscript
	}
	a := axis{count: 1, sizes: []int{size}}
	a.step, _ = strconv.Atoi(cmp.Or(match[4], "1"))
	place := func(term string, unstated int) int {
		n, err := strconv.Atoi(term)
		switch {
		case err != nil:
			return unstated
		case n < 0:
			return n + size
		}
		return n
	}
	switch {
	case match[2] == "":
		if a.start = place(match[1], 0); a.start < 0 || a.start >= size {
			return a, fmt.Errorf("%s is outside 0 to %d; [ ] counts from 0, and ( ) from 1", match[1], size-1)
		}
	case a.step > 0:
		a.start = max(place(match[1], 0), 0)
		a.count = max(0, (min(place(match[3], size), size)-a.start+a.step-1)/a.step)
	default:
		a.start = min(place(match[1], size-1), size-1)
		a.count = max(0, (max(place(match[3], -1), -1)-a.start+a.step+1)/a.step)
	}
	return a, nil
}
