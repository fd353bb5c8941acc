// Package table integrates any density of one variable, the radius or x on the real line,
// from polynomials that it fits to the logarithm.
package table

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// A table reaches from innermost to outermost units. The mass inside it counts as
// a point at zero.
const (
	innermost = 0x1p-150
	outermost = 0x1p200

	// ruleOrder is the number of points in the Gauss rule of a cell.
	ruleOrder = 12
)

// Table is the distribution of s = |x|/unit, or of x/unit if it is signed, as a
// binary tree of cells.
type Table struct {
	onLine   bool
	signed   bool
	mean     float64
	unit     float64 // the power of two next above the root of E|x|²
	variance float64
	root     *cell

	// For sampling.
	windows    []window
	cumulative []float64
	negative   int // how many of the windows are of −s
}

// cell is a range of radii. Its rule is Gauss's for the prior's own measure, so
// it integrates any smooth likelihood, whatever peaks, jumps or poles the density
// has in there.
type cell struct {
	lo, hi       float64
	logMass      float64
	mean, spread float64 // of s; spread is its variance
	rule         rule
	inner, outer *cell
	leaf         *panel
}

// rule is a discrete distribution of radii.
type rule struct{ s, w []float64 }

// Tabulate fits a density of the radius, or one on each side of the real line, the negative first.
func Tabulate(sides ...*Fitter) (*Table, error) {
	refit := func(lo, hi float64) (changed bool) {
		for _, f := range sides {
			if more := f.overlooked(lo, hi, 1.001); len(more) > 0 {
				f.Landmarks, changed = append(f.Landmarks, more...), true
				f.cover()
			}
		}
		return changed
	}
	for _, f := range sides {
		f.cover()
	}
	if !slices.ContainsFunc(sides, func(f *Fitter) bool { return len(f.panels) > 0 }) {
		refit(density.LeastRadius, density.GreatestRadius)
	}
	table, err := newTable(sides...)
	if err == nil && refit(table.unit*1e-4, table.unit*1e6) {
		return newTable(sides...)
	}
	return table, err
}

// OnOctaves is [Tabulate] for a smooth density that is costly to evaluate: it looks only between two radii.
func OnOctaves(lo, hi float64, sides ...*Fitter) (*Table, error) {
	for _, f := range sides {
		f.fit(density.Octaves(lo, hi))
	}
	return newTable(sides...)
}

// newTable normalises the panels and builds the tree on them.
func newTable(sides ...*Fitter) (*Table, error) {
	// A constant in logp, however large, must not swamp the logs that are added to it.
	level := math.Inf(-1)
	for _, f := range sides {
		for _, p := range f.panels {
			level = max(level, p.at(p.lo), p.at(p.hi))
		}
	}
	t := &Table{onLine: sides[0].OnLine, signed: sides[0].Sign != 0}
	var counted []sideMass
	logMass, logPower := math.Inf(-1), math.Inf(-1)
	for _, f := range sides {
		if len(f.panels) > 0 {
			c := f.weigh(t, level)
			counted, logMass, logPower = append(counted, c), num.LogAdd(logMass, c.mass), num.LogAdd(logPower, c.power)
		}
	}
	if len(counted) == 0 {
		return nil, fmt.Errorf("logp is -inf or undefined at every %s that was tried, of size %g to %g, so there is no density", sides[0].variable(), density.LeastRadius, density.GreatestRadius)
	}
	for _, c := range slices.Backward(counted) {
		if err := c.check(logMass, logPower, level); err != nil {
			return nil, err
		}
	}
	if math.Abs(level) > 1e10 {
		return nil, density.LevelError(level)
	}
	if logVariance := logPower - logMass; !(math.Abs(logVariance) <= math.Log(density.MostVariance)) {
		return nil, fmt.Errorf("the variance is about 1e%.0f, beyond what double precision can work with; change the units", logVariance/math.Ln10)
	}
	t.unit = math.Exp2(math.Ceil((logPower - logMass) / 2 / math.Ln2))
	for _, c := range counted {
		t.addSide(&c, logMass)
	}
	if t.variance = t.root.spread * t.unit * t.unit; t.signed {
		t.mean = t.root.mean * t.unit
	} else {
		t.variance = (t.root.spread + t.root.mean*t.root.mean) * t.unit * t.unit
	}
	return t, nil
}

func (t *Table) addSide(side *sideMass, logMass float64) {
	var leaves []*cell
	atZero := side.atZero - logMass
	for _, p := range side.panels {
		p.lo, p.hi = p.lo/t.unit, p.hi/t.unit
		p.logp[0] += density.Dimensions(t.onLine)*math.Log(t.unit) - logMass
		if p.lo > outermost {
			break
		}
		if p.hi > innermost {
			leaves = append(leaves, t.leafCell(p, true))
		} else if p.logp.Bound()+density.Dimensions(t.onLine)*math.Log(p.hi) > atZero-40 {
			atZero = num.LogAdd(atZero, t.leafCell(p, false).logMass)
		}
	}
	if atZero > density.NoDensity {
		leaves = slices.Insert(leaves, 0, &cell{logMass: atZero, rule: rule{[]float64{0}, []float64{1}}})
		t.addWindow(window{}, atZero)
	}
	if len(leaves) == 0 {
		return
	}
	root := join(leaves)
	if side.Sign < 0 {
		root.mirror()
		t.negative = len(t.windows)
	}
	if other := t.root; other != nil {
		root = &cell{lo: other.lo, hi: root.hi, logMass: math.Inf(-1), inner: other, outer: root}
		root.absorb(root.inner)
		root.absorb(root.outer)
		root.rule = rule{}
	}
	t.root = root
}

// mirror turns the tree of s into that of −s.
func (c *cell) mirror() {
	c.lo, c.hi, c.mean, c.inner, c.outer = -c.hi, -c.lo, -c.mean, c.outer, c.inner
	floats.Scale(-1, c.rule.s)
	if c.leaf != nil {
		c.leaf.lo, c.leaf.hi = c.lo, c.hi
		c.leaf.logp.Move(0, -1)
	} else if c.inner != nil {
		c.inner.mirror()
		c.outer.mirror()
	}
}

// leafCell integrates a panel. If the cell is to be kept, it gets a rule and its
// windows are noted for sampling.
func (t *Table) leafCell(p panel, keep bool) *cell {
	c := &cell{lo: p.lo, hi: p.hi, logMass: math.Inf(-1), mean: p.lo}
	tilt{}.windows(p, 45, maxHalvings, func(w window) {
		const pieces = 2
		part := cell{rule: rule{make([]float64, 0, 4*len(legendre.x)), make([]float64, 0, 4*len(legendre.x))}}
		var all density.Blend
		for _, span := range w.spans() {
			width := (span[1] - span[0]) / pieces
			for k := 0; width > 0 && k < pieces*len(legendre.x); k++ {
				j := k / pieces
				at := span[0] + width*(float64(k%pieces)+legendre.x[j])
				s, weight := w.refRadius+w.half*at, legendre.w[j]*width/(w.to-w.from)*num.Decay(-w.shape.At(at))
				if !t.onLine {
					weight *= s / w.refRadius
				}
				all.Add(weight, complex(w.half*at, 0), 0)
				part.rule.s, part.rule.w = append(part.rule.s, s), append(part.rule.w, weight)
			}
		}
		if !(all.Total > 0) {
			return
		}
		floats.Scale(1/all.Total, part.rule.w)
		part.mean, part.spread = w.refRadius+real(all.Mean), all.Variance()
		part.logMass = w.logp + math.Log(all.Total*(w.to-w.from)) + math.Log(w.half) + (density.Dimensions(t.onLine)-1)*math.Log(w.refRadius)
		if c.absorb(&part); keep {
			t.addWindow(w, part.logMass)
		}
	})
	if keep {
		c.leaf = &p
		c.condense()
	}
	return c
}

func (t *Table) addWindow(w window, logMass float64) {
	if logMass > -45 {
		total := math.Exp(logMass)
		if n := len(t.cumulative); n > 0 {
			total += t.cumulative[n-1]
		}
		t.windows, t.cumulative = append(t.windows, w), append(t.cumulative, total)
	}
}

// absorb adds the measure of another cell to c.
func (c *cell) absorb(other *cell) {
	if math.IsInf(other.logMass, -1) {
		return
	}
	mine, theirs := 1/(1+math.Exp(other.logMass-c.logMass)), 1/(1+math.Exp(c.logMass-other.logMass))
	apart := other.mean - c.mean
	c.logMass = num.LogAdd(c.logMass, other.logMass)
	c.mean, c.spread = mine*c.mean+theirs*other.mean, mine*c.spread+theirs*other.spread+mine*theirs*apart*apart
	floats.Scale(mine, c.rule.w)
	c.rule.s = append(c.rule.s, other.rule.s...)
	for _, w := range other.rule.w {
		c.rule.w = append(c.rule.w, theirs*w)
	}
}

// join makes a tree that halves the bulk, and peels the tail off two octaves at a time.
func join(leaves []*cell) *cell {
	if len(leaves) == 1 {
		return leaves[0]
	}
	c := &cell{lo: leaves[0].lo, hi: leaves[len(leaves)-1].hi, logMass: math.Inf(-1)}
	target := min((c.lo+c.hi)/2, 4*max(c.lo, 1.5))
	k := 1 + sort.Search(len(leaves)-2, func(k int) bool { return leaves[k+1].lo+leaves[k+1].hi >= 2*target })
	c.inner, c.outer = join(leaves[:k]), join(leaves[k:])
	c.absorb(c.inner)
	c.absorb(c.outer)
	c.condense()
	return c
}

// condense replaces the rule by Gauss's rule for it, found by the Lanczos process.
// A cell that reaches far into the tail is left with none.
func (c *cell) condense() {
	s, width := c.rule.s, c.hi-c.lo
	if c.hi > 0x1p30 || len(s) == 0 {
		c.rule = rule{}
		return
	}
	basis := [][]float64{make([]float64, len(s))}
	for j, w := range c.rule.w {
		basis[0][j] = math.Sqrt(w)
	}
	var diagonal, beside []float64
	for {
		last, next := basis[len(basis)-1], make([]float64, len(s))
		for j := range next {
			next[j] = (s[j] - c.mean) / width * last[j]
		}
		diagonal = append(diagonal, floats.Dot(next, last))
		for range 2 {
			for _, q := range basis {
				floats.AddScaled(next, -floats.Dot(next, q), q)
			}
		}
		norm := floats.Norm(next, 2)
		if len(diagonal) == min(ruleOrder, len(s)) || norm < 1e-14 {
			break
		}
		floats.Scale(1/norm, next)
		beside, basis = append(beside, norm), append(basis, next)
	}
	n := len(diagonal)
	vectors := make([]float64, n*n)
	if !(gonum.Implementation{}).Dsteqr(lapack.EVTridiag, n, diagonal, beside, vectors, n, make([]float64, 2*n)) {
		return // the longer rule is as good
	}
	c.rule = rule{diagonal, make([]float64, n)}
	for j := range n {
		c.rule.s[j], c.rule.w[j] = min(max(c.mean+width*diagonal[j], c.lo), c.hi), vectors[j]*vectors[j]
	}
}
