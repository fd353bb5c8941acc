// Package epkernel does serial expectation propagation on four small real problems at once,
// one in each lane of a register. No lane affects another.
//
// Each unknown takes one of a few levels. A lane holds the Gaussian N(μ, S): the likelihood
// times a site exp(γx − λx²/2) for each unknown. Its cavity exp(hx − px²/2) is the
// unknown's marginal without its site.
package epkernel

import (
	"math"
	"unsafe"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

//go:generate go run -C ../gen ./detect -out ../epkernel/sweep_amd64.s -stubs ../epkernel/sweep_amd64.go -pkg epkernel

// Lanes is the number of problems in a [Batch].
const Lanes = 4

// Row holds a number for each lane.
type Row [Lanes]float64

// Entry is what a batch knows of one unknown. The assembly knows the order of its fields.
type Entry struct {
	Mean                         Row // μ
	SitePrecision, SiteShift     Row // λ and γ
	CavityPrecision, CavityShift Row // p and h, as the last sweep met them

	columns [2]Row // its covariance with each of the two unknowns in hand
}

// Rule says how a site is updated, for levels whose mean square is about ½.
type Rule struct {
	Keep           float64 // the old marginal's share in its mixture with the tilted one
	Narrowest      float64 // the least variance of the new marginal, as a share of the cavity's
	LeastPrecision float64 // of a site
}

// leastCavity stands for the precision of a cavity that says nothing, or that rounding has made negative.
const leastCavity = 1e-9

// shared is what all entries have in common. The assembly knows the order of its fields.
type shared struct{ keep, unsettled, narrowest, leastPrecision, leastCavity Row }

// Batch is four problems with one size and one set of levels.
type Batch struct {
	Entries    []Entry
	Covariance []Row // S, in the order of [Place]
	Prior      []Row // the log of each level's prior, for each unknown in turn

	shared
	levels, weights []Row
	places          []int32 // of all of S, by rows
}

// Place is where S_rc is stored, for c ≤ r|1. Rows are interleaved in pairs, each as far as its 2×2 block on the diagonal.
func Place(r, c int) int { return (r&^1)*(r/2+1) + 2*c + r&1 }

// Places is how many numbers of S are stored.
func Places(n int) int { return Place(n, 0) }

func filled(v float64) Row { return Row{v, v, v, v} }

// aligned returns zeros, no row of which spans two cache lines.
func aligned[T Row | Entry](count int) []T {
	words := buffer.Aligned[float64](count*int(unsafe.Sizeof(*new(T)))/8, 64)
	return unsafe.Slice((*T)(unsafe.Pointer(&words[0])), count)
}

// New returns a batch for an even number of unknowns.
func New(n int, levels []float64, rule Rule) *Batch {
	b := &Batch{
		Entries: aligned[Entry](n), Covariance: aligned[Row](Places(n)), Prior: aligned[Row](n * len(levels)),
		shared: shared{keep: filled(rule.Keep), narrowest: filled(rule.Narrowest), leastPrecision: filled(rule.LeastPrecision), leastCavity: filled(leastCavity)},
		levels: aligned[Row](len(levels)), weights: aligned[Row](len(levels)), places: make([]int32, n*n),
	}
	for k, level := range levels {
		b.levels[k] = filled(level)
	}
	for k := range b.places {
		b.places[k] = int32(Place(max(k/n, k%n), min(k/n, k%n)))
	}
	return b
}

// Unsettled is the largest variance of a lane's tilted distributions in the last sweep.
func (b *Batch) Unsettled(lane int) float64 { return b.unsettled[lane] }

// Sweep updates each site in turn. Lanes that are not busy may be left as they are, or not.
//
// A new site adds shift·s to μ and takes factor·ssᵀ from S, where s is its column of S.
// S is brought up to date after every second site, which halves its loads and stores.
func (b *Batch) Sweep(busy [Lanes]bool) {
	b.unsettled = Row{}
	for i := 0; i < len(b.Entries); i += 2 {
		if !b.accelerated(i) {
			b.updatePair(i, busy)
		}
	}
}

func (b *Batch) updatePair(first int, busy [Lanes]bool) {
	entries := b.Entries
	var factors [2]Row
	for lane := range Lanes {
		var pending float64 // what the pair's first site takes from the second's column, as a multiple of its own
		for k := 0; k < 2 && busy[lane]; k++ {
			i := first + k
			for j, place := range b.places[i*len(entries):][:len(entries)] {
				if entries[j].columns[k][lane] = b.Covariance[place][lane]; k == 1 {
					entries[j].columns[1][lane] -= pending * entries[j].columns[0][lane]
				}
			}
			shift, factor := b.updateSite(i, lane, entries[i].columns[k][lane])
			for j := range entries {
				entries[j].Mean[lane] += shift * entries[j].columns[k][lane]
			}
			factors[k][lane], pending = factor, factor*entries[first+1].columns[0][lane]
		}
	}
	for r := range entries {
		var f, g Row
		for lane := range Lanes {
			f[lane], g[lane] = factors[0][lane]*entries[r].columns[0][lane], factors[1][lane]*entries[r].columns[1][lane]
		}
		row := b.Covariance[Place(r, 0):]
		for c := range entries[:r+1] {
			v, s := &row[2*c], &entries[c].columns
			v[0] -= f[0]*s[0][0] + g[0]*s[1][0]
			v[1] -= f[1]*s[0][1] + g[1]*s[1][1]
			v[2] -= f[2]*s[0][2] + g[2]*s[1][2]
			v[3] -= f[3]*s[0][3] + g[3]*s[1][3]
		}
	}
}

// updateSite returns what moves the Gaussian to the new marginal of x_i.
func (b *Batch) updateSite(i, lane int, variance float64) (shift, factor float64) {
	e := &b.Entries[i]
	mean := e.Mean[lane]
	over := 1 / variance
	p, h := max(over-e.SitePrecision[lane], leastCavity), mean*over-e.SiteShift[lane]
	e.CavityPrecision[lane], e.CavityShift[lane] = p, h

	top := -math.MaxFloat64
	for k := range b.levels {
		level := b.levels[k][lane]
		logit := level*(h-p/2*level) + b.Prior[i*len(b.levels)+k][lane]
		if b.weights[k][lane] = logit; logit > top {
			top = logit
		}
	}
	var sum, step, spread float64 // the tilted moments, about the old mean
	for k := range b.levels {
		if logit := b.weights[k][lane] - top; logit > -40 {
			weight, apart := math.Exp(logit), b.levels[k][lane]-mean
			sum, step, spread = sum+weight, step+weight*apart, spread+weight*apart*apart
		}
	}
	step, spread = step/sum, spread/sum
	b.unsettled[lane] = max(b.unsettled[lane], spread-step*step)

	keep := b.keep[lane]
	step *= 1 - keep
	precision := 1 / (keep*variance + (1-keep)*spread - step*step)
	precision = max(min(precision, p/b.narrowest[lane]), p+b.leastPrecision[lane])
	e.SitePrecision[lane], e.SiteShift[lane] = precision-p, (mean+step)*precision-h
	return step * over, (variance - 1/precision) * over * over
}
