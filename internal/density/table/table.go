// Package table integrates any density of one variable, the radius or x on the real line,
// from polynomials that it fits to the logarithm.
package table

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// A table reaches from innermost to outermost units. The mass inside it counts as
// a point at zero.
const (
	innermost = 0x1p-150
	outermost = 0x1p200
)

// Table is the distribution of s = |x|/unit, or of x/unit if it is signed, as a
// binary tree of cells.
type Table struct {
	onLine   bool
	signed   bool
	mean     float64
	unit     float64 // the power of two next above the root of E|x|²
	variance float64
	logTotal float64 // of exp(logp), before it was normalised
	root     *cell
	rest     *rest // nil unless the table holds only the bulk

	// For sampling.
	windows    []window
	cumulative []float64
	negative   int // how many of the windows are of −s
}

// Tabulate fits a density of the radius, or one on each side of the real line, the negative first.
func Tabulate(sides ...*Fitter) (*Table, error) {
	refit := func(lo, hi float64) (changed bool) {
		for _, f := range sides {
			if more := f.overlooked(lo, hi, 1.001); len(more) > 0 {
				f.Landmarks, changed = append(f.Landmarks, more...), true
				f.cover(density.LeastRadius, density.GreatestRadius)
			}
		}
		return changed
	}
	for _, f := range sides {
		f.cover(density.LeastRadius, density.GreatestRadius)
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
	t.logTotal = logMass + level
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
		leaves = slices.Insert(leaves, 0, &cell{logMass: atZero})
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
		root = parent(other, root)
	}
	t.root = root
}

// leafCell integrates a panel. If the cell is to be kept, its windows are noted for sampling.
func (t *Table) leafCell(p panel, keep bool) *cell {
	c := &cell{lo: p.lo, hi: p.hi, logMass: math.Inf(-1), mean: p.lo, leaf: &p}
	tilt{}.windows(p, leafDepth, maxHalvings, func(w window) {
		var offsets, weights [mostPoints]float64
		n, total, logMass := w.points(t.onLine, &offsets, &weights)
		if !(total > 0) {
			return
		}
		// The mean goes first, as the variance may lie far below its square.
		shift, scatter := floats.Dot(offsets[:n], weights[:n])/total, 0.0
		for k, offset := range offsets[:n] {
			scatter += weights[k] * (offset - shift) * (offset - shift)
		}
		if c.absorb(logMass, w.refRadius+shift, scatter/total); keep {
			t.addWindow(w, logMass)
		}
	})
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
