package table

import (
	"math"
	"sync"

	"github.com/cbamp/cbamp/internal/density"
)

const (
	// scanRatio is that of neighbouring radii in the search for the bulk.
	scanRatio = 8

	// The bulk reaches out until the log of E|x|² in a step of the search has fallen by
	// outerDepth. Inwards, that of the mass falls by restDepth, and by innerDepth for each
	// dimension, which serves a Σ down to about 1e-10 of the variance.
	outerDepth = 25
	innerDepth = 12

	// restDepth is how far, in its logarithm, what is left out must lie below z.
	restDepth = 17

	// widestBulk is the ratio of radii from which little is saved.
	widestBulk = 0x1p250
)

// rest is what a table of the bulk leaves out, in that table's unit and with a total of 1.
type rest struct {
	lo, hi         float64
	inside, beyond float64 // the logs of the mass inside lo, and of E(1 + s²) beyond hi, with a margin
	whole          func() *Table
}

// counts reports whether it can change a posterior, of which the bulk has that log z.
func (r *rest) counts(rho, precision, logZ float64) bool {
	in, out := max(rho-r.lo, 0), max(r.hi-rho, 0)
	return !(max(r.inside-in*in*precision, r.beyond-out*out*precision) < logZ-restDepth)
}

// Bulk is a quicker [Tabulate], for the many densities that learning tries. It covers only the
// radii that hold the mass, and seeks no peaks but at the landmarks. The rest is tabulated if
// ever a posterior needs it, so Logp is kept, and may be called from any one goroutine.
func Bulk(sides ...*Fitter) (*Table, error) {
	between := func(lo, hi float64) (*Table, error) {
		for _, f := range sides {
			f.cover(lo, hi)
		}
		return newTable(sides...)
	}
	everywhere := func() (*Table, error) { return between(density.LeastRadius, density.GreatestRadius) }
	seen := scan(sides)
	if len(seen) == 0 {
		return newTable(sides...) // which says that there is no density
	}
	lo, hi := bulkOf(seen, sides[0].OnLine)
	if !(lo > density.LeastRadius && hi < min(density.GreatestRadius, widestBulk*lo)) {
		return everywhere()
	}
	t, err := between(lo, hi)
	if err != nil {
		return everywhere()
	}
	r := &rest{lo: lo / t.unit, hi: hi / t.unit, inside: math.Inf(-1), beyond: math.Inf(-1)}
	for _, f := range sides {
		seen = f.look(f.look(seen, lo, math.Log(lo)), hi, math.Log(hi))
	}
	const margin = 3 // for the steps' width, and their sum
	for _, s := range seen {
		if mass := s.logMass - t.logTotal + margin; s.r <= lo {
			r.inside = max(r.inside, mass)
		} else if s.r >= hi {
			r.beyond = max(r.beyond, mass+2*max(s.logR-math.Log(t.unit), 0))
		}
	}
	if r.counts(0, 0, 0) {
		return everywhere()
	}
	bulk := *t
	r.whole = sync.OnceValue(func() *Table {
		whole, err := everywhere()
		if err != nil {
			return &bulk // what cannot be tabulated lies where the search saw no mass
		}
		return whole
	})
	t.rest = r
	return t, nil
}

// scanPoint is the log of p(r)·rⁿ, which is about the mass near r.
type scanPoint struct{ r, logR, logMass float64 }

// look appends a point, if there is density at r.
func (f *Fitter) look(seen []scanPoint, r, logR float64) []scanPoint {
	if logp := f.Logp(r); density.HasDensity(logp) {
		return append(seen, scanPoint{r, logR, logp + density.Dimensions(f.OnLine)*logR})
	}
	return seen
}

// scan looks at widely spaced radii, and just beside each landmark.
func scan(sides []*Fitter) []scanPoint {
	const steps = 333 // from the least radius to the greatest
	seen := make([]scanPoint, 0, (steps+8)*len(sides))
	for _, f := range sides {
		for r, logR := float64(density.LeastRadius), math.Log(density.LeastRadius); r < density.GreatestRadius; r, logR = r*scanRatio, logR+math.Log(scanRatio) {
			seen = f.look(seen, r, logR)
		}
		for _, r := range f.Landmarks {
			if r > density.LeastRadius && r < density.GreatestRadius {
				seen = f.look(seen, r*(1-0x1p-40), math.Log(r))
				seen = f.look(seen, r*(1+0x1p-40), math.Log(r))
			}
		}
	}
	return seen
}

// bulkOf returns radii that lie a step or more outside every point that counts.
func bulkOf(seen []scanPoint, onLine bool) (lo, hi float64) {
	mass, power := math.Inf(-1), math.Inf(-1)
	for _, s := range seen {
		mass, power = max(mass, s.logMass), max(power, s.logMass+2*s.logR)
	}
	lo = math.Inf(1)
	for _, s := range seen {
		if s.logMass > mass-restDepth-innerDepth*density.Dimensions(onLine) || s.logMass+2*s.logR > power-outerDepth {
			lo, hi = min(lo, s.r/scanRatio), max(hi, s.r*scanRatio*scanRatio)
		}
	}
	return lo, hi
}
