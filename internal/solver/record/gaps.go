package record

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/symptom"
)

// unlikely is minus the log of the chance below which a pattern in a mask is taken to be meant.
const unlikely = 5

// Gaps is the missing part of a spectrum of which held-out samples say nothing.
type Gaps struct {
	Share  float64 // of the spectrum
	Centre bool    // they hold the zero frequency of an image whose power rises towards it

	record *Record
	places []int
	like   [][2]int // for each: the nearest sampled row, and the mirror image if that is sampled
}

// Gaps returns the places that lie further from every sample than a random mask would leave them.
// In a regular mask it returns all that are missing, since the samples are unlike them. For a
// real x, the mirror image of a sample is as good as one. The samples are of one signal or of several.
func (r *Record) Gaps(samples []complex128, isReal bool) Gaps {
	distance, _, order := r.distances(true)
	_, nearest, _ := r.distances(false) // the end of a decay is not like its start
	rows, regular, g := r.Rows(), r.Alias().Cosine > 0, Gaps{record: r}
	reach := make([]int, len(rows))
	for a := 0; a < len(rows) && !regular; a++ {
		// A gap lowers the density beside it, so that counts only where it is above the mean.
		reach[a] = r.chanceDistance(min(max(r.blurred[r.Line[a]], float64(len(rows))/float64(len(distance))), 1))
	}
	// A gap is its deepest places, and all that lie between those and the samples.
	shape, inGap := r.Shape(), make([]bool, len(distance))
	origin := r.origin()
	g.Centre = len(shape) > 1 && distance[origin] > 0 && r.standsOut(samples, nearest[origin])
	inGap[origin] = g.Centre
	for _, place := range slices.Backward(order[len(rows):]) {
		if inGap[place] = inGap[place] || distance[place] > reach[nearest[place]]; inGap[place] {
			eachNeighbour(place, shape, true, func(next int) {
				inGap[next] = inGap[next] || distance[next] > 0 && distance[next] < distance[place]
			})
		}
	}
	for place, in := range inGap {
		if !in {
			continue
		}
		row, mirror := rows[nearest[place]], opposite(place, origin, shape)
		if isReal && !inGap[mirror] {
			continue
		}
		if distance[mirror] > 0 {
			mirror = row
		}
		g.places, g.like = append(g.places, place), append(g.like, [2]int{row, mirror})
	}
	g.Share = float64(len(g.like)) / float64(len(distance))
	return g
}

// standsOut reports a sample that has far more power than most, in any of the signals.
func (r *Record) standsOut(samples []complex128, a int) bool {
	for signal := range slices.Chunk(samples, len(r.Density)) {
		if num.Abs2(signal[a]) > 4*unlikely*symptom.NoiseCeiling(signal) {
			return true
		}
	}
	return false
}

// Moved returns the samples that the gaps would cover half a spectrum away. To hold those out
// tests whether a model can fill such gaps. It returns none where too few would be left.
func (g Gaps) Moved() (samples []int) {
	shape, rows := g.record.Shape(), g.record.Rows()
	for _, place := range g.places {
		moved, stride := 0, 1
		for _, length := range slices.Backward(shape) {
			moved, stride = moved+(place/stride+length/2)%length*stride, stride*length
		}
		if a, sampled := slices.BinarySearch(rows, moved); sampled {
			samples = append(samples, a)
		}
	}
	if g.Centre || g.record.Alias().Cosine > 0 || 2*len(samples) > len(rows) || 4*len(samples) < len(g.places) {
		return nil
	}
	slices.Sort(samples)
	return samples
}

// Power returns what the gaps of one signal are likely to hold: at each place, the power of the samples
// beside it, or opposite it if that is less.
func (g Gaps) Power(samples []complex128, noise float64) (sum float64) {
	if g.like == nil {
		return 0
	}
	r := g.record
	_, n := r.Dims()
	sizes, mask := make([]float64, n), make([]float64, n)
	for a, row := range r.Rows() {
		sizes[row], mask[row] = cmplx.Abs(samples[a]), 1
	}
	// Sizes, and not powers, are averaged: an image's spectrum rises steeply away from a gap.
	sizes, _ = blur(sizes, r.Shape(), leastRadius)
	mask, _ = blur(mask, r.Shape(), leastRadius)
	for _, rows := range g.like {
		size := min(sizes[rows[0]]/mask[rows[0]], sizes[rows[1]]/mask[rows[1]])
		power := 4 / math.Pi * size * size
		sum += max(power-noise, power/10)
	}
	return sum
}

// Widen gives the variances of one signal that much power in the gaps, as far as they do not have it already.
func (g Gaps) Widen(variance []float64, mean []complex128, power float64) {
	if g.like == nil {
		return
	}
	rows, cols := g.record.Dims()
	lacking := power - floats.Sum(variance)*float64(len(g.like))/float64(cols-rows)
	// What is lacking is x through a filter, so it lies partly where the estimate does.
	if level := num.Power(mean); lacking > 0 && level > 0 {
		for i, z := range mean {
			variance[i] += lacking / float64(2*cols) * (1 + num.Abs2(z)/level)
		}
	}
}

// distances returns how many steps along the axes lead from each place to a sample, and to which,
// and the places from the nearest to the furthest.
func (r *Record) distances(periodic bool) (distance, nearest, order []int) {
	shape, order := r.Shape(), r.Rows()
	n := num.Product(shape)
	distance, nearest = slices.Repeat([]int{-1}, n), make([]int, n)
	for a, row := range order {
		distance[row], nearest[row] = 0, a
	}
	for k := 0; k < len(order); k++ {
		from := order[k]
		eachNeighbour(from, shape, periodic, func(to int) {
			if distance[to] < 0 {
				distance[to], nearest[to], order = distance[from]+1, nearest[from], append(order, to)
			}
		})
	}
	return distance, nearest, order
}

func eachNeighbour(place int, shape []int, periodic bool, visit func(int)) {
	stride := 1
	for _, length := range slices.Backward(shape) {
		at := place / stride % length
		for _, next := range [2]int{at - 1, at + 1} {
			if periodic || next >= 0 && next < length {
				visit(place + ((next+length)%length-at)*stride)
			}
		}
		stride *= length
	}
}

// chanceDistance is the radius of the largest hole that random samples, or lines, of this density may leave.
func (r *Record) chanceDistance(density float64) int {
	var axes float64
	for _, length := range r.lineShape {
		if length > 1 {
			axes++
		}
	}
	volume := (math.Log(density*float64(num.Product(r.lineShape))) + unlikely) / -math.Log1p(-density)
	return int(math.Sqrt(axes) * math.Pow(volume, 1/max(axes, 1)) / 2)
}

// origin returns the place of the zero frequency.
func (r *Record) origin() (place int) {
	for _, length := range r.Shape() {
		if place *= length; r.Centered() {
			place += length / 2
		}
	}
	return place
}

// opposite returns the place of the opposite frequency.
func opposite(place, origin int, shape []int) (mirror int) {
	stride := 1
	for _, length := range slices.Backward(shape) {
		mirror += (2*(origin/stride%length) + length - place/stride%length) % length * stride
		stride *= length
	}
	return mirror
}
