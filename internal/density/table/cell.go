package table

import (
	"math"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

const (
	// ruleOrder is the number of points in the Gauss rule of a cell.
	ruleOrder = 12

	// leafDepth is how far, in its logarithm, a panel's density is followed down from its top.
	leafDepth = 45

	// A part enters a cell's rule by its mean and variance alone if it is narrower than
	// narrowPart of the cell, or if its third moment is below slightSkew of the cell's
	// variance times its width.
	narrowPart = 0x1p-26
	slightSkew = 1e-12
)

// cell is a range of radii.
type cell struct {
	lo, hi       float64
	logMass      float64
	mean, spread float64 // of s; spread is its variance
	inner, outer *cell
	leaf         *panel
	made         atomic.Pointer[rule] // few cells are ever asked for theirs
}

// rule is a discrete distribution of radii.
type rule struct{ s, w []float64 }

// absorb adds a measure to that of c.
func (c *cell) absorb(logMass, mean, spread float64) {
	if math.IsInf(logMass, -1) {
		return
	}
	odds := math.Exp(-math.Abs(logMass - c.logMass))
	mine, theirs := 1/(1+odds), odds/(1+odds)
	if logMass > c.logMass {
		mine, theirs = theirs, mine
	}
	apart := mean - c.mean
	c.logMass = max(c.logMass, logMass) + math.Log1p(odds)
	c.mean, c.spread = mine*c.mean+theirs*mean, mine*c.spread+theirs*spread+mine*theirs*apart*apart
}

func parent(inner, outer *cell) *cell {
	c := &cell{lo: inner.lo, hi: outer.hi, logMass: inner.logMass, mean: inner.mean, spread: inner.spread, inner: inner, outer: outer}
	c.absorb(outer.logMass, outer.mean, outer.spread)
	return c
}

// join makes a tree that halves the bulk, and peels the tail off two octaves at a time.
func join(leaves []*cell) *cell {
	if len(leaves) == 1 {
		return leaves[0]
	}
	lo, hi := leaves[0].lo, leaves[len(leaves)-1].hi
	target := min((lo+hi)/2, 4*max(lo, 1.5))
	k := 1 + sort.Search(len(leaves)-2, func(k int) bool { return leaves[k+1].lo+leaves[k+1].hi >= 2*target })
	return parent(join(leaves[:k]), join(leaves[k:]))
}

// mirror turns the tree of s into that of −s, before any rule is made.
func (c *cell) mirror() {
	c.lo, c.hi, c.mean, c.inner, c.outer = -c.hi, -c.lo, -c.mean, c.outer, c.inner
	if c.leaf != nil {
		c.leaf.lo, c.leaf.hi = c.lo, c.hi
		c.leaf.logp.Move(0, -1)
	} else if c.inner != nil {
		c.inner.mirror()
		c.outer.mirror()
	}
}

// hasRule is false for a cell that is empty, reaches far into the tail, or lies on both sides of zero.
func (c *cell) hasRule() bool {
	return c.logMass > math.Inf(-1) && (c.lo >= 0 && c.hi <= 0x1p30 || c.hi <= 0 && c.lo >= -0x1p30)
}

// rule returns Gauss's rule for the prior's own measure in the cell. It integrates any smooth
// likelihood, whatever peaks, jumps or poles the density has in there. It depends on no other
// cell's rule, so results do not depend on which were made before.
func (c *cell) rule(onLine bool) *rule {
	r := c.made.Load()
	if r == nil {
		fine := fineRules.Get().(*fineRule)
		defer fineRules.Put(fine)
		fine.s, fine.w = fine.s[:0], fine.w[:0]
		fine.gather(c, c, onLine)
		r = fine.condense(c)
		c.made.Store(r)
	}
	return r
}

// fineRule is a cell's measure on many points, with room to condense it.
type fineRule struct {
	rule
	basis []float64
}

var fineRules = sync.Pool{New: func() any { return new(fineRule) }}

func (f *fineRule) add(s, w float64) {
	if w > 0 {
		f.s, f.w = append(f.s, s), append(f.w, w)
	}
}

// gather adds the points of a part of the whole cell.
func (f *fineRule) gather(part, whole *cell, onLine bool) {
	share, width, extent := math.Exp(part.logMass-whole.logMass), part.hi-part.lo, whole.hi-whole.lo
	switch {
	case share == 0:
	case width <= narrowPart*extent || width < extent/256 && share*width*part.spread < slightSkew*extent*whole.spread:
		// Two points, one of them at the end nearer to zero, have the right mean and variance.
		end := min(max(0, part.lo), part.hi)
		if gap := part.mean - end; gap*gap > 0 {
			f.add(end, share*part.spread/(part.spread+gap*gap))
			f.add(part.mean+part.spread/gap, share*gap*gap/(part.spread+gap*gap))
		} else {
			f.add(end, share)
		}
	case part.leaf == nil:
		f.gather(part.inner, whole, onLine)
		f.gather(part.outer, whole, onLine)
	default:
		tilt{}.windows(*part.leaf, leafDepth, maxHalvings, func(w window) {
			var offsets, weights [mostPoints]float64
			n, total, logMass := w.points(onLine, &offsets, &weights)
			scale := math.Exp(logMass-whole.logMass) / total
			for k, offset := range offsets[:n] {
				f.add(w.refRadius+offset, scale*weights[k])
			}
		})
	}
}

// condense returns Gauss's rule for the points, found by the Lanczos process.
func (f *fineRule) condense(c *cell) *rule {
	m, width := len(f.s), c.hi-c.lo
	if m <= ruleOrder {
		return &rule{slices.Clone(f.s), slices.Clone(f.w)}
	}
	f.basis = slices.Grow(f.basis[:0], (ruleOrder+2)*m)[:(ruleOrder+2)*m]
	vector := func(k int) []float64 { return f.basis[k*m:][:m] }
	centred, total := vector(ruleOrder+1), floats.Sum(f.w)
	for j, w := range f.w {
		f.basis[j], centred[j] = math.Sqrt(w/total), (f.s[j]-c.mean)/width
	}
	diagonal, beside := make([]float64, 0, ruleOrder), make([]float64, 0, ruleOrder)
	for k := 0; ; k++ {
		last, next := vector(k), vector(k+1)
		floats.MulTo(next, centred, last)
		if diagonal = append(diagonal, floats.Dot(next, last)); k+1 == ruleOrder {
			break
		}
		// The recurrence takes out all but rounding errors, and a pass over the basis those.
		if floats.AddScaled(next, -diagonal[k], last); k > 0 {
			floats.AddScaled(next, -beside[k-1], vector(k-1))
		}
		for j := range k + 1 {
			floats.AddScaled(next, -floats.Dot(next, vector(j)), vector(j))
		}
		norm := math.Sqrt(floats.Dot(next, next))
		if norm < 1e-14 {
			break
		}
		floats.Scale(1/norm, next)
		beside = append(beside, norm)
	}
	n := len(diagonal)
	var vectors [ruleOrder * ruleOrder]float64
	if !(gonum.Implementation{}).Dsteqr(lapack.EVTridiag, n, diagonal, beside, vectors[:], n, make([]float64, 2*n)) {
		return &rule{slices.Clone(f.s), slices.Clone(f.w)} // the longer rule is as good
	}
	r := &rule{diagonal, make([]float64, n)}
	for j := range n {
		r.s[j], r.w[j] = min(max(c.mean+width*diagonal[j], c.lo), c.hi), vectors[j]*vectors[j]
	}
	return r
}
