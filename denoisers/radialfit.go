package denoisers

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
	"sort"
)

const (
	leastRadius    = 1e-150
	greatestRadius = 1e150

	// noDensity is the log-density below which it counts as zero.
	noDensity = -1e280

	// maxSplits bounds the work of a fit.
	maxSplits = 5000
)

// panel is a range of radii, at most an octave, on which logp is one polynomial.
type panel struct {
	lo, hi float64
	logp   poly
	rough  bool // the fit was given up: logp is only the chord
}

func (p *panel) at(r float64) float64 { return p.logp.at((2*r - p.lo - p.hi) / (p.hi - p.lo)) }

func octaves(lo, hi float64) (grid []float64) {
	for r := lo; r < hi; r *= 2 {
		grid = append(grid, r)
	}
	return append(grid, hi)
}

// fitter covers the support of a density with panels.
type fitter struct {
	logp      func(float64) float64
	tolerance float64
	onLine    bool
	name      string  // of the variable, if it is not r
	sign      float64 // of x, if logp is for one side of the real line
	landmarks []float64

	panels  []panel
	pending drafts
	brinks  []sample // the last finite values before logp is NaN or +Inf
}

type sample struct{ r, logp float64 }

// draft is a panel that is not good enough yet.
type draft struct {
	panel
	values  [len(poly{})]float64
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

var panelNodes = newChebyshev(len(poly{}))

// cover fits every octave, cut at the landmarks.
func (f *fitter) cover() {
	f.tolerance = cmp.Or(f.tolerance, 2e-9)
	grid := octaves(leastRadius, greatestRadius)
	for _, r := range f.landmarks {
		if r > leastRadius && r < greatestRadius {
			grid = append(grid, r)
		}
	}
	f.fit(grid)
}

// fit halves the intervals of a grid, the most urgent first, until each is one panel.
func (f *fitter) fit(grid []float64) {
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

func hasDensity(logp float64) bool { return logp > noDensity && logp < -noDensity }

func (f *fitter) try(lo, hi float64) {
	d := &draft{panel: panel{lo: lo, hi: hi}, miss: math.Inf(1)}
	top, bottom, finite := math.Inf(-1), math.Inf(1), 0
	for k, t := range panelNodes.nodes {
		// The ends are nudged inwards, as logp may jump at them.
		r := min(max((lo+hi)/2+(hi-lo)/2*t, lo*(1+0x1p-51)), hi*(1-0x1p-51))
		v := f.logp(r)
		if d.values[k] = v; hasDensity(v) {
			top, bottom, finite = max(top, v), min(bottom, v), finite+1
		}
	}
	if finite == 0 {
		return
	}
	if span := top - bottom; finite == len(d.values) {
		d.logp, d.miss = panelNodes.fit(d.values[:])
		rounding := 1e-14*math.Abs(top) + min(1e-15*hi/(hi-lo), 1e-3)*span
		if d.miss <= f.tolerance+1e-11*span+rounding && (span < 30 || steady(d.values[:])) {
			f.panels = append(f.panels, d.panel)
			if beyond := f.logp(hi * (1 + 0x1p-51)); undefined(beyond) {
				f.brinks = append(f.brinks, sample{hi, d.values[finite-1]})
			}
			if before := f.logp(lo * (1 - 0x1p-51)); undefined(before) {
				f.brinks = append(f.brinks, sample{lo, d.values[0]})
			}
			return
		}
	}
	d.urgency = top + math.Log(min(d.miss, 1)*(hi-lo)) + (dimensions(f.onLine)-1)*math.Log(hi)
	heap.Push(&f.pending, d)
}

func undefined(logp float64) bool { return !(logp < -noDensity) }

// steady reports whether the slope keeps its sign and rough size. A panel that
// spans a vast range of logp must, or a peak in it would drown in its rounding.
func steady(values []float64) bool {
	least, most := math.Inf(1), math.Inf(-1)
	for k := 1; k < len(values); k++ {
		slope := (values[k] - values[k-1]) / (panelNodes.nodes[k] - panelNodes.nodes[k-1])
		least, most = min(least, slope), max(most, slope)
	}
	return least > 0 && most < 10*least || most < 0 && least > 10*most
}

// settle keeps what it can of a draft that will not be split.
func (f *fitter) settle(d *draft) {
	first, last := d.values[0], d.values[len(d.values)-1]
	highest := math.Inf(-1)
	for _, v := range d.values {
		if hasDensity(v) {
			highest = max(highest, v)
		}
	}
	switch {
	case slices.ContainsFunc(d.values[:], undefined):
		f.brinks = append(f.brinks, sample{d.hi, highest})
	case d.miss < 1e-6:
		f.panels = append(f.panels, d.panel)
	case hasDensity(first) && hasDensity(last):
		f.panels = append(f.panels, panel{d.lo, d.hi, poly{(first + last) / 2, (last - first) / 2}, true})
	case d.hi-d.lo > 0x1p-48*d.hi:
		f.panels = append(f.panels, panel{d.lo, d.hi, poly{highest}, true})
	}
}

// overlooked searches a fine grid for radii at which the panels miss density.
func (f *fitter) overlooked(lo, hi, step float64) (radii []float64) {
	for r := max(lo, leastRadius); r < min(hi, greatestRadius) && len(radii) < 64; r *= step {
		v := f.logp(r)
		k := sort.Search(len(f.panels), func(k int) bool { return f.panels[k].hi >= r })
		if k == len(f.panels) || f.panels[k].lo > r {
			if hasDensity(v) {
				radii = append(radii, r)
			}
		} else if p := &f.panels[k]; !p.rough && !(math.Abs(v-p.at(r)) <= 1e-5+1e-8*math.Abs(p.at(r))) {
			radii = append(radii, r)
		}
	}
	return radii
}
