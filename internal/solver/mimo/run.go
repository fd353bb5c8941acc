package mimo

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/epkernel"
)

// siteRule keeps sites from hardening at once, so that a run can still leave a wrong decision.
// A run that no branch will correct is damped more, which makes it less sure of itself.
func siteRule(branches int) epkernel.Rule {
	rule := epkernel.Rule{Keep: 0.3, Narrowest: 0.1, LeastPrecision: 0.2}
	if branches == 0 {
		rule.Keep = 0.5
	}
	return rule
}

const (
	longRun         = 6     // sweeps, at most
	startPrecision  = 2     // of each part, under the prior CN(0, I)
	settledVariance = 1e-3  // a run ends once it is no more unsettled than this
	lostVariance    = 0.25  // one that ends above this has not even narrowed a part to two levels
	clampedVariance = 1e-12 // pins a part that no other depends on any more
	hugeCavity      = 1e150 // only rounding gone astray gives more
)

// run is one run of EP, in one lane of a batch.
type run struct {
	batch      *epkernel.Batch
	lane       int
	left, owed int       // the most and the fewest sweeps to come
	column     []float64 // of the covariance
}

// start begins at the channel's posterior. The parts may settle before the cavities have gained
// from that, so the run takes a second sweep at least, and with a prior all of them.
func (r *run) start(c *channel, hasPrior bool) {
	r.startSites(c, longRun)
	if r.owed = 2; hasPrior {
		r.owed = longRun
	}
	for k, v := range c.covariance {
		r.batch.Covariance[k][r.lane] = v
	}
}

func (r *run) startSites(c *channel, sweeps int) {
	r.left, r.owed = sweeps, 0
	for i, mean := range buffer.Words(c.mean) {
		e := &r.batch.Entries[i]
		e.Mean[r.lane], e.SitePrecision[r.lane], e.SiteShift[r.lane] = mean, startPrecision, 0
	}
}

// startClamped begins at the channel's posterior, given that part i has this value.
func (r *run) startClamped(c *channel, i int, value float64, sweeps int) {
	r.startSites(c, sweeps)
	lane, from, to := r.lane&(epkernel.Lanes-1), c.covariance, r.batch.Covariance
	for j := range r.column {
		r.column[j] = from[epkernel.Place(max(i, j), min(i, j))]
	}
	over, step := 1/r.column[i], value-buffer.Words(c.mean)[i]
	for j := 0; j < len(r.column); j += 2 {
		upper, lower := r.column[j]*over, r.column[j+1]*over
		r.batch.Entries[j].Mean[lane] += upper * step
		r.batch.Entries[j+1].Mean[lane] += lower * step
		for _, s := range r.column[:j+2] {
			to[1][lane], to[0][lane] = from[1]-lower*s, from[0]-upper*s
			from, to = from[2:], to[2:]
		}
	}
	for j := range r.column {
		r.batch.Covariance[epkernel.Place(max(i, j), min(i, j))][lane] = 0
	}
	r.batch.Covariance[epkernel.Place(i, i)][lane] = clampedVariance
}

// goesOn counts a sweep, and reports whether the run needs another.
func (r *run) goesOn(spacing float64) bool {
	r.left, r.owed = r.left-1, r.owed-1
	return r.owed > 0 || r.left > 0 && r.unsettled(spacing) > settledVariance
}

// unsettled is the largest variance of a part, in squared spacings of the grid.
func (r *run) unsettled(spacing float64) float64 {
	return r.batch.Unsettled(r.lane) / (spacing * spacing)
}

// cavity returns p and h of exp(hx − px²/2), which is what the measurements say of part i.
func (r *run) cavity(i int) (p, h float64) {
	e := &r.batch.Entries[i]
	if p, h = e.CavityPrecision[r.lane], e.CavityShift[r.lane]; p+math.Abs(h) < hugeCavity {
		return p, h
	}
	return 0, 0
}
