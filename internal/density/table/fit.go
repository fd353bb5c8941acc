package table

import (
	"cmp"
	"container/heap"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/poly"
)

// maxSplits bounds the work of a fit.
const maxSplits = 5000

// panel is a range of radii, at most an octave, on which logp is one polynomial.
type panel struct {
	lo, hi float64
	logp   poly.Poly
	rough  bool // the fit was given up: logp is only the chord
}

func (p *panel) at(r float64) float64 { return p.logp.At((2*r - p.lo - p.hi) / (p.hi - p.lo)) }

// Fitter covers the support of a density with panels.
type Fitter struct {
	Logp      func(float64) float64
	Tolerance float64
	OnLine    bool
	Name      string  // of the variable, if it is not r
	Sign      float64 // of x, if logp is for one side of the real line
	Landmarks []float64

	panels  []panel
	pending drafts
	brinks  []sample // the last finite values before logp is NaN or +Inf
}

type sample struct{ r, logp float64 }

// draft is a panel that is not good enough yet.
type draft struct {
	panel
	values  [len(poly.Poly{})]float64
	miss    float64
	urgency float64 // the log of the mass that it may have wrong
}

type drafts []*draft

func (d drafts) Len() int           { return len(d) }
func (d drafts) Less(i, j int) bool { return d[i].urgency > d[j].urgency }
func (d drafts) Swap(i, j int)      { d[i], d[j] = d[j], d[i] }
func (d *drafts) Push(x any)        { *d = append(*d, x.(*draft)) }
func (d *drafts) Pop() (last any) {
	last, *d = (*d)[len(*d)-1], (*d)[:len(*d)-1]
	return last
}

var panelNodes = poly.NewChebyshev(len(poly.Poly{}))

// cover fits every octave between two radii, cut at the landmarks.
func (f *Fitter) cover(lo, hi float64) {
	f.Tolerance = cmp.Or(f.Tolerance, 2e-9)
	grid := density.Octaves(lo, hi)
	for _, r := range f.Landmarks {
		if r > lo && r < hi {
			grid = append(grid, r)
		}
	}
	f.fit(grid)
}

// fit halves the intervals of a grid, the most urgent first, until each is one panel.
func (f *Fitter) fit(grid []float64) {
	slices.Sort(grid)
	grid = slices.Compact(grid)
	f.panels, f.pending, f.brinks = nil, nil, nil
	for k := 1; k < len(grid); k++ {
		f.try(grid[k-1], grid[k])
	}
	for splits := 0; len(f.pending) > 0; splits++ {
		d := heap.Pop(&f.pending).(*draft)
		if mid := (d.lo + d.hi) / 2; splits < maxSplits && d.hi-d.lo > 0x1p-48*d.hi {
			f.try(d.lo, mid)
			f.try(mid, d.hi)
		} else {
			f.settle(d)
		}
	}
	slices.SortFunc(f.panels, func(a, b panel) int { return cmp.Compare(a.lo, b.lo) })
}

func (f *Fitter) try(lo, hi float64) {
	d := &draft{panel: panel{lo: lo, hi: hi}, miss: math.Inf(1)}
	top, bottom, finite := math.Inf(-1), math.Inf(1), 0
	for k, t := range panelNodes.Nodes {
		// The ends are nudged inwards, as logp may jump at them.
		r := min(max((lo+hi)/2+(hi-lo)/2*t, lo*(1+0x1p-51)), hi*(1-0x1p-51))
		v := f.Logp(r)
		if d.values[k] = v; density.HasDensity(v) {
			top, bottom, finite = max(top, v), min(bottom, v), finite+1
		}
	}
	if finite == 0 {
		return
	}
	if span := top - bottom; finite == len(d.values) {
		d.logp, d.miss = panelNodes.Fit(d.values[:])
		rounding := 1e-14*math.Abs(top) + min(1e-15*hi/(hi-lo), 1e-3)*span
		if d.miss <= f.Tolerance+1e-11*span+rounding && (span < 30 || steady(d.values[:])) {
			f.panels = append(f.panels, d.panel)
			if beyond := f.Logp(hi * (1 + 0x1p-51)); density.Undefined(beyond) {
				f.brinks = append(f.brinks, sample{hi, d.values[finite-1]})
			}
			if before := f.Logp(lo * (1 - 0x1p-51)); density.Undefined(before) {
				f.brinks = append(f.brinks, sample{lo, d.values[0]})
			}
			return
		}
	}
	d.urgency = top + math.Log(min(d.miss, 1)*(hi-lo)) + (density.Dimensions(f.OnLine)-1)*math.Log(hi)
	heap.Push(&f.pending, d)
}

// steady reports whether the slope keeps its sign and rough size. A panel that
// spans a vast range of logp must, or a peak in it would drown in its rounding.
func steady(values []float64) bool {
	least, most := math.Inf(1), math.Inf(-1)
	for k := 1; k < len(values); k++ {
		slope := (values[k] - values[k-1]) / (panelNodes.Nodes[k] - panelNodes.Nodes[k-1])
		least, most = min(least, slope), max(most, slope)
	}
	return least > 0 && most < 10*least || most < 0 && least > 10*most
}

// settle keeps what it can of a draft that will not be split.
func (f *Fitter) settle(d *draft) {
	first, last := d.values[0], d.values[len(d.values)-1]
	highest := math.Inf(-1)
	for _, v := range d.values {
		if density.HasDensity(v) {
			highest = max(highest, v)
		}
	}
	switch {
	case slices.ContainsFunc(d.values[:], density.Undefined):
		f.brinks = append(f.brinks, sample{d.hi, highest})
	case d.miss < 1e-6:
		f.panels = append(f.panels, d.panel)
	case density.HasDensity(first) && density.HasDensity(last):
		f.panels = append(f.panels, panel{d.lo, d.hi, poly.Poly{(first + last) / 2, (last - first) / 2}, true})
	case d.hi-d.lo > 0x1p-48*d.hi:
		f.panels = append(f.panels, panel{d.lo, d.hi, poly.Poly{highest}, true})
	}
}

// overlooked searches a fine grid for radii at which the panels miss density.
func (f *Fitter) overlooked(lo, hi, step float64) (radii []float64) {
	k := 0
	for r := max(lo, density.LeastRadius); r < min(hi, density.GreatestRadius) && len(radii) < 64; r *= step {
		v := f.Logp(r)
		for k < len(f.panels) && f.panels[k].hi < r {
			k++
		}
		if k == len(f.panels) || f.panels[k].lo > r {
			if density.HasDensity(v) {
				radii = append(radii, r)
			}
		} else if p := &f.panels[k]; !p.rough && !(math.Abs(v-p.at(r)) <= 1e-5+1e-8*math.Abs(p.at(r))) {
			radii = append(radii, r)
		}
	}
	return radii
}
