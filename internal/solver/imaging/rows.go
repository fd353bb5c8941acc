package imaging

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	// Maps are never exact, so the residual of a scan is far above the noise where k-space is
	// bright. Each of so many rings has its own level, and takes in the next until it has leastInRing rows.
	ringCount   = 16
	leastInRing = 32

	// firstNoise is the share of y's power at which the noise starts where there are no rings.
	firstNoise = 1e-3

	// leastNoise is the least share of it that is learned.
	leastNoise = 1e-12
)

// noise gives row a the variance levels[ring[a]]/trust[a].
type noise struct {
	ring   []uint8
	trust  []float64 // 0 for a row that is missing
	levels []float64
	counts []float64 // of the rows in each ring that are not
	powers []float64 // the mean of trust·|y|² over those
	floor  float64

	weights []float64 // Λ
}

func newNoise(p Problem) *noise {
	n := &noise{ring: make([]uint8, len(p.Y)), trust: p.Trust, weights: make([]float64, len(p.Y))}
	if p.Scan != nil {
		n.setRings(p.Scan.Encoding.Frequencies(), p.Wavelet.Shape())
	}
	n.counts = make([]float64, slices.Max(n.ring)+1)
	for a, ring := range n.ring {
		n.counts[ring] += num.Indicator(n.trust[a] > 0)
	}
	n.powers = n.meanPowers(func(a int) complex128 { return p.Y[a] })
	power := floats.Dot(n.powers, n.counts) / n.rows()
	first := firstNoise * power
	if len(n.powers) > 1 {
		first = min(slices.Min(n.powers), 10*first)
	}
	if n.floor = max(p.Noise, leastNoise*power); p.Noise > 0 {
		first = p.Noise
	}
	n.set(slices.Repeat([]float64{first}, len(n.counts)), 0)
	return n
}

// setRings spaces them by the root of the radius, which makes the inner ones narrow.
func (n *noise) setRings(frequencies []float64, shape []int) {
	var radii []float64
	for k := range slices.Chunk(frequencies, len(shape)) {
		var square float64
		for axis, length := range shape {
			square += k[axis] * k[axis] / float64(length*length)
		}
		radii = append(radii, math.Sqrt(math.Sqrt(square)))
	}
	var counts [ringCount]int
	var total int
	for a, widest := 0, slices.Max(radii); a < len(n.ring) && widest > 0; a++ {
		if n.ring[a] = uint8(min(ringCount*radii[a%len(radii)]/widest, ringCount-1)); n.trust[a] > 0 {
			counts[n.ring[a]]++
			total++
		}
	}
	var joined [ringCount]uint8
	for ring, held := 1, 0; ring < ringCount; ring++ {
		joined[ring], held, total = joined[ring-1], held+counts[ring-1], total-counts[ring-1]
		if held >= leastInRing && total >= leastInRing {
			joined[ring], held = joined[ring]+1, 0
		}
	}
	for a, ring := range n.ring {
		n.ring[a] = joined[ring]
	}
}

func (n *noise) rows() float64 { return floats.Sum(n.counts) }

func (n *noise) meanPowers(value func(a int) complex128) []float64 {
	powers := make([]float64, len(n.counts))
	for a, ring := range n.ring {
		powers[ring] += n.trust[a] * num.Abs2(value(a))
	}
	floats.Div(powers, n.counts)
	return powers
}

// set weighs no row as if its noise were under least.
func (n *noise) set(levels []float64, least float64) {
	n.levels = num.Map(levels, func(level float64) float64 { return max(level, n.floor) })
	for a, ring := range n.ring {
		n.weights[a] = n.trust[a] / max(n.levels[ring], least)
	}
}

// typical is the level whose inverse is the mean over the rows. The few loud rings count for little in it.
func (n *noise) typical() float64 {
	var precision float64
	for ring, level := range n.levels {
		precision += n.counts[ring] / level
	}
	return n.rows() / precision
}
