package denoisers

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ring is the entries at distances from near to far along some axes, which wrap around.
// The distance is the largest along any one of them.
type ring struct {
	axes      []direction
	near, far int
}

// neighborhoods averages a power over sets of entries around each, the entry itself left out.
// It only adds, since running sums would lose faint entries beside strong ones.
type neighborhoods struct {
	size, batch int
	rings       []ring
	offsets     []int // to the signals of the batch that count as near

	// means holds those over the whole signal, each ring, each offset and all other signals.
	means [][]float64

	sums               []float64 // over the batch
	box, outer, spread []float64 // scratch
}

func newNeighborhoods(layout Layout, size int) *neighborhoods {
	n, axes := &neighborhoods{size: size, batch: layout.Batch}, layout.axes()
	distances := [][2]int{{1, 1}, {2, 3}, {4, 8}, {9, 20}}
	if len(axes) > 1 {
		distances = distances[:2]
		for k := range axes {
			n.rings = append(n.rings, ring{axes[k : k+1], 1, 1})
		}
	}
	for _, d := range distances {
		// Along a short axis a ring would come round to the entry itself.
		if long := slices.DeleteFunc(slices.Clone(axes), func(a direction) bool { return a.length <= d[1] }); len(long) > 0 {
			n.rings = append(n.rings, ring{long, d[0], d[1]})
		}
	}
	count := 1 + len(n.rings)
	if n.batch > 1 {
		n.offsets, n.sums = []int{1, 2}, make([]float64, size)
		count += len(n.offsets) + 1
	}
	n.means = slices.Collect(slices.Chunk(make([]float64, count*size), size))
	floats.AddConst(1, n.means[0])
	n.box, n.outer, n.spread = make([]float64, size), make([]float64, size), make([]float64, size)
	return n
}

// total must precede average whenever the power has changed.
func (n *neighborhoods) total(power []float64) {
	if clear(n.sums); n.batch > 1 {
		for signal := range slices.Chunk(power, n.size) {
			floats.Add(n.sums, signal)
		}
	}
}

// average sets the means for one member of a batch, each of whose signals has a mean power of 1.
func (n *neighborhoods) average(power []float64, member int) {
	signal := func(k int) []float64 { return power[k*n.size:][:n.size] }
	own, means := signal(member), n.means[1:]
	for k, r := range n.rings {
		n.averageRing(means[k], own, r)
	}
	if means = means[len(n.rings):]; n.batch == 1 {
		return
	}
	others := means[len(n.offsets)]
	for i, total := range n.sums {
		others[i] = max(total-own[i], 0) / float64(n.batch-1)
	}
	for k, offset := range n.offsets {
		switch before, after := member-offset, member+offset; {
		case before >= 0 && after < n.batch:
			floats.Scale(0.5, floats.AddTo(means[k], signal(before), signal(after)))
		case before >= 0:
			copy(means[k], signal(before))
		case after < n.batch:
			copy(means[k], signal(after))
		default:
			copy(means[k], others)
		}
	}
}

// averageRing grows the ring, and the box that it bounds, by one axis at a time.
func (n *neighborhoods) averageRing(mean, power []float64, r ring) {
	box, whole, hole := power, 1, 1
	for k, a := range r.axes {
		clear(n.outer)
		a.addShifts(n.outer, box, r.near, r.far)
		if k > 0 {
			copy(n.spread, mean)
			a.addShifts(mean, n.spread, 1, r.near-1)
			floats.Add(mean, n.outer)
		} else {
			copy(mean, n.outer)
		}
		if k < len(r.axes)-1 {
			a.addShifts(n.outer, box, 1, r.near-1)
			box = floats.AddTo(n.box, box, n.outer)
		}
		whole, hole = whole*(2*r.far+1), hole*(2*r.near-1)
	}
	floats.Scale(1/float64(whole-hole), mean)
}

// addShifts adds to dst the copies of src that are moved either way by near to far steps.
func (a direction) addShifts(dst, src []float64, near, far int) {
	period := a.length * a.stride
	for at := 0; at < len(src); at += period {
		to, from := dst[at:at+period], src[at:at+period]
		for steps := near; steps <= far; steps++ {
			for _, shift := range [2]int{steps * a.stride, period - steps*a.stride} {
				floats.Add(to[shift:], from[:period-shift])
				floats.Add(to[:shift], from[period-shift:])
			}
		}
	}
}
