package denoisers

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

// A table reaches from innermost to outermost units. The mass inside it counts as
// a point at zero.
const (
	innermost = 0x1p-150
	outermost = 0x1p200

	// ruleOrder is the number of points in the Gauss rule of a cell.
	ruleOrder = 12
)

// radialTable is the distribution of s = |x|/unit, as a binary tree of cells.
type radialTable struct {
	onLine   bool
	unit     float64 // the power of two next above the standard deviation
	variance float64
	root     *cell

	// For sampling.
	windows    []window
	cumulative []float64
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

var errNoDensity = fmt.Errorf("logp is -inf or undefined at every r that was tried, from %g to %g, so there is no density", leastRadius, greatestRadius)

func tabulate(logp func(float64) float64, onLine bool, landmarks []float64) (*radialTable, error) {
	f := fitter{logp: logp, tolerance: 2e-9, onLine: onLine}
	grid := octaves(leastRadius, greatestRadius)
	for _, r := range landmarks {
		if r > leastRadius && r < greatestRadius {
			grid = append(grid, r)
		}
	}
	if f.fit(slices.Clone(grid)); len(f.panels) == 0 {
		grid = append(grid, f.overlooked(leastRadius, greatestRadius, 1.001)...)
		f.fit(slices.Clone(grid))
	}
	table, err := f.table()
	if err != nil {
		return nil, err
	}
	if more := f.overlooked(table.unit*1e-4, table.unit*1e6, 1.001); len(more) > 0 {
		f.fit(append(grid, more...))
		return f.table()
	}
	return table, nil
}

// table normalises the panels and builds the tree on them.
func (f *fitter) table() (*radialTable, error) {
	if len(f.panels) == 0 {
		return nil, errNoDensity
	}
	// A constant in logp, however large, must not swamp the logs that are added to it.
	level := math.Inf(-1)
	for _, p := range f.panels {
		level = max(level, p.at(p.lo), p.at(p.hi))
	}
	panels := slices.Clone(f.panels)
	for k := range panels {
		panels[k].logp[0] -= level
	}
	t := &radialTable{onLine: f.onLine}
	logMass, logPower, atZero, err := f.judge(t, panels, level)
	if err != nil {
		return nil, err
	}
	if math.Abs(level) > 1e10 {
		return nil, fmt.Errorf("logp peaks at %.3g, so rounding hides its shape; take that constant out of the formula", level)
	}
	if logVariance := logPower - logMass; !(math.Abs(logVariance) <= math.Log(hugeVariance)) {
		return nil, fmt.Errorf("the variance is about 1e%.0f, beyond what double precision can work with; change the units", logVariance/math.Ln10)
	}
	t.unit = math.Exp2(math.Ceil((logPower - logMass) / 2 / math.Ln2))

	var leaves []*cell
	atZero -= logMass
	for _, p := range panels {
		p.lo, p.hi = p.lo/t.unit, p.hi/t.unit
		p.logp[0] += dimensions(t.onLine)*math.Log(t.unit) - logMass
		if p.lo > outermost {
			break
		}
		if c := t.leafCell(p, p.hi > innermost); p.hi > innermost {
			leaves = append(leaves, c)
		} else {
			atZero = logAdd(atZero, c.logMass)
		}
	}
	if atZero > noDensity {
		leaves = slices.Insert(leaves, 0, &cell{logMass: atZero, rule: rule{[]float64{0}, []float64{1}}})
		t.addWindow(window{}, atZero)
	}
	t.root = join(leaves)
	t.variance = (t.root.spread + t.root.mean*t.root.mean) * t.unit * t.unit
	return t, nil
}

// judge returns the logs of the mass, of the second moment and of the mass inside
// the first panel, or says why they do not exist.
func (f *fitter) judge(t *radialTable, panels []panel, level float64) (logMass, logPower, atZero float64, err error) {
	n, where := dimensions(f.onLine), "over the plane"
	if f.onLine {
		where = "along the real line"
	}
	atZero = math.Inf(-1)
	var exponent float64 // the mass within r goes as r to this power
	first, last := &panels[0], &panels[len(panels)-1]
	if first.lo < 1e-40 && first.hi > 1.4*first.lo {
		exponent = n + (first.at(first.hi)-first.at(first.lo))/math.Log(first.hi/first.lo)
		if below := f.logp(first.lo * 0.99); hasDensity(below) || undefined(below) {
			atZero = first.at(first.lo) + n*math.Log(first.lo) - math.Log(max(exponent, 1e-6))
		}
	}
	logMass, logPower = atZero, math.Inf(-1)
	rough, masses := math.Inf(-1), make([]float64, len(panels))
	for k, p := range panels {
		c := t.leafCell(p, false)
		logMass, logPower = logAdd(logMass, c.logMass), logAdd(logPower, c.logMass+math.Log(c.spread+c.mean*c.mean))
		if masses[k] = logMass; p.rough {
			rough = logAdd(rough, c.logMass)
		}
	}
	median := panels[min(sort.SearchFloat64s(masses, logMass-math.Ln2), len(panels)-1)].hi

	const negligible = -20
	holdsMass := func(s sample) bool { return s.logp+n*math.Log(s.r)-logMass > negligible }
	holdsPower := func(s sample) bool { return s.logp+(n+2)*math.Log(s.r)-logPower > negligible }
	// An end this far out is where the search or the arithmetic stopped, not the density.
	end := sample{last.hi, last.at(last.hi)}
	open := end.r >= greatestRadius || end.r > 0x1p80*median || end.r > 1e20 && undefined(f.logp(end.r*1.01))
	switch {
	case exponent < 1e-6 && atZero-logMass > negligible:
		err = fmt.Errorf("the density cannot be normalised %s: towards r = 0 it must grow more slowly than r^-%g", where, n)
	case open && holdsMass(end):
		err = fmt.Errorf("the density cannot be normalised %s: it must fall faster than r^-%g as r grows (logp is the log of the density, so it tends to -inf)", where, n)
	case open && holdsPower(end):
		err = fmt.Errorf("the density has no finite variance %s: it must fall clearly faster than r^-%g as r grows", where, n+2)
	}
	for _, brink := range f.brinks {
		if brink.logp -= level; err == nil && brink.r > leastRadius && (holdsPower(brink) || holdsMass(brink) && brink.r > 1e-40*median) {
			err = fmt.Errorf("logp is NaN or +inf beside r = %.6g, where the density is not zero; to end the support there, write it as r < 1 ? … : -inf", brink.r)
		}
	}
	if err == nil && rough-logMass > negligible {
		err = errors.New("logp is too irregular to tabulate: it oscillates, jumps or loses digits in too many places, or has a pole away from r = 0")
	}
	return logMass, logPower, atZero, err
}

// leafCell integrates a panel. If the cell is to be kept, it gets a rule and its
// windows are noted for sampling.
func (t *radialTable) leafCell(p panel, keep bool) *cell {
	c := &cell{lo: p.lo, hi: p.hi, logMass: math.Inf(-1), mean: p.lo}
	tilt{}.windows(p, 45, maxHalvings, func(w window) {
		const pieces = 2
		part := cell{rule: rule{make([]float64, 0, 4*len(legendre.x)), make([]float64, 0, 4*len(legendre.x))}}
		var all blend
		for _, span := range w.spans() {
			width := (span[1] - span[0]) / pieces
			for k := 0; width > 0 && k < pieces*len(legendre.x); k++ {
				j := k / pieces
				at := span[0] + width*(float64(k%pieces)+legendre.x[j])
				s, weight := w.refRadius+w.half*at, legendre.w[j]*width/(w.to-w.from)*decay(-w.shape.at(at))
				if !t.onLine {
					weight *= s / w.refRadius
				}
				all.add(weight, complex(w.half*at, 0), 0)
				part.rule.s, part.rule.w = append(part.rule.s, s), append(part.rule.w, weight)
			}
		}
		if !(all.total > 0) {
			return
		}
		floats.Scale(1/all.total, part.rule.w)
		part.mean, part.spread = w.refRadius+real(all.mean), all.variance()
		part.logMass = w.logp + math.Log(all.total*(w.to-w.from)) + math.Log(w.half) + (dimensions(t.onLine)-1)*math.Log(w.refRadius)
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

func (t *radialTable) addWindow(w window, logMass float64) {
	if logMass > -45 {
		total := entry(t.cumulative, max(len(t.cumulative)-1, 0), 0) + math.Exp(logMass)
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
	c.logMass = logAdd(c.logMass, other.logMass)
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
