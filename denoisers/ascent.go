package denoisers

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// leastGain is the rise in log-likelihood that is worth a new density: a move of a third
// of a standard error.
const leastGain = 0.05

// mostChange is the share of its size by which a value may move in a step. A value that
// leaps to where it no longer matters, as an exponent can, does not come back.
const mostChange = 0.4

// An entry whose π is below faint, and whose |R|²/Σ is below farFromZero, is the spike's. Its
// gain is in proportion to π, so one entry for each faint of their sum stands for them all.
const (
	faint       = 0.05
	farFromZero = 12
)

// ascent is one step up the log-likelihood Σ_i ℓ_i of the R_i, by the method of Berndt,
// Hall, Hall and Hausman. With s_i = ∂ℓ_i/∂θ, it searches along (Σ s sᵀ)⁻¹ Σ s. That needs
// nothing of a density but its log z, and unlike EM it can move the ends of the support.
type ascent struct {
	from  *parametric
	free  []int
	spike spike
	data  vectors

	terms  []term
	active float64 // the expected number of entries that are not zero
}

// term is an ℓ_i that counts in the sum.
type term struct {
	entry  int
	base   float64 // at the start
	weight float64 // how many it stands for
}

// difference is the density at a small step in one value.
type difference struct {
	step    float64
	size    float64         // of the value when learning began
	density density.Density // nil if there is none either way, or it is yet to be made
}

// denoise does that of the prior, and notes the likelihoods.
func (a *ascent) denoise() float64 {
	owed := faint / 2
	for i, r := range a.data.r {
		p := a.from.density.Posterior(r, a.data.sigma[i])
		on, weight := a.spike.store(&a.data, i, p), 1.0
		if a.active += on; on < faint && a.fromZero(i) < farFromZero {
			if owed += on; owed < faint {
				continue
			}
			owed, weight = owed-faint, faint/on
		}
		a.terms = append(a.terms, term{i, a.likelihood(i, p), weight})
	}
	return a.active
}

func (a *ascent) likelihood(i int, p density.Posterior) float64 {
	if !a.spike.present() {
		return p.LogZ
	}
	return num.LogAdd(p.LogZ, a.spike.logOdds-a.fromZero(i))
}

// fromZero is −log z of the spike.
func (a *ascent) fromZero(i int) float64 {
	r := a.data.r[i]
	if a.from.IsReal() {
		r = complex(real(r), 0)
	}
	return num.Abs2(r) / a.data.sigma[i]
}

// gains returns the change in each term under another density.
func (a *ascent) gains(d density.Density) []float64 {
	gains := make([]float64, len(a.terms))
	for k := 0; d != nil && k < len(gains); k++ {
		i := a.terms[k].entry
		if gain := a.likelihood(i, d.Posterior(a.data.r[i], a.data.sigma[i])) - a.terms[k].base; !math.IsNaN(gain) {
			gains[k] = min(max(a.terms[k].weight*gain, -1e100), 1e100)
		}
	}
	return gains
}

// differ returns the gains of a step in value k. A step that is too long for a slope, or
// is lost in the error of log z, is changed.
func (a *ascent) differ(k int, d difference) (difference, []float64) {
	const aim, tries = 3e-3, 3
	d.size = cmp.Or(d.size, math.Abs(a.from.values[k]), 1)
	d.step = cmp.Or(d.step, aim*d.size)
	for try := 1; ; try++ {
		for side := 0; d.density == nil && side < 2; side++ {
			values := slices.Clone(a.from.values)
			values[k] += d.step
			if next, err := a.from.trial(values); err == nil {
				d.density = next
			} else {
				d.step = -d.step
			}
		}
		gains := a.gains(d.density)
		size := floats.Norm(gains, 2) / math.Sqrt(max(a.active, 1))
		tooShort := size < aim/100 && size > 0 && math.Abs(d.step) < aim*max(math.Abs(a.from.values[k]), d.size)/3
		if try == tries || d.density != nil && size < 30*aim && !tooShort {
			return d, gains
		}
		if d.density, d.step = nil, d.step/10; tooShort {
			d.step *= 100
		}
	}
}

// step returns a likelier prior, or the same one if none is clearly so.
func (a *ascent) step() *parametric {
	n := len(a.free)
	slopes, scores := make([]difference, n), make([][]float64, n)
	if kept := a.from.slopes.Load(); kept != nil && len(*kept) == n {
		copy(slopes, *kept)
	}
	information, gradient := mat.NewSymDense(n, nil), make([]float64, n)
	for j, k := range a.free {
		slopes[j], scores[j] = a.differ(k, slopes[j])
		gradient[j] = floats.Sum(scores[j])
		for l := range j + 1 {
			information.SetSym(j, l, floats.Dot(scores[j], scores[l]))
		}
		// The ridge holds still a value of which the data say nothing.
		information.SetSym(j, j, 1.001*information.At(j, j)+1e-7)
	}
	a.from.slopes.Store(&slopes)

	var directions [][]float64
	var factor mat.Cholesky
	if joint := mat.NewVecDense(n, nil); n > 1 && factor.Factorize(information) && factor.SolveVecTo(joint, mat.NewVecDense(n, gradient)) == nil {
		directions = append(directions, joint.RawVector().Data)
	}
	for j := range n { // one value may be against a wall, and the others free
		directions = append(directions, make([]float64, n))
		directions[len(directions)-1][j] = gradient[j] / information.At(j, j)
	}
	for _, direction := range directions {
		if next := a.search(slopes, direction, floats.Dot(direction, gradient)/2); next != nil {
			steps := num.Map(slopes, func(d difference) difference { return difference{step: d.step, size: d.size} })
			next.slopes.Store(&steps)
			return next
		}
	}
	return a.from
}

// search shortens a step until it gains, or lengthens one that gains as if there were no curvature.
func (a *ascent) search(slopes []difference, direction []float64, promise float64) (best *parametric) {
	const mostHalvings, mostStretches = 5, 12
	if !(promise > leastGain) {
		return nil
	}
	most := leastGain / 2
	var last []float64
	unbounded := math.Inf(1) // the greatest length at which no value is held back
	try := func(length float64) bool {
		values := slices.Clone(a.from.values)
		for j, k := range a.free {
			reach := mostChange * max(math.Abs(values[k]), slopes[j].size)
			if values[k] += min(max(length*direction[j]*slopes[j].step, -reach), reach); math.IsNaN(values[k]) {
				return false
			}
			unbounded = min(unbounded, reach/math.Abs(direction[j]*slopes[j].step))
		}
		if slices.Equal(values, last) {
			return false
		}
		last = values
		next, err := a.from.with(values)
		if err != nil {
			return false
		}
		gain := floats.Sum(a.gains(next.density))
		if gain > most {
			best, most = next, gain
		}
		return best == next
	}
	length := 1.0
	for k := 0; !try(length); k++ {
		// Holding some values back turns the step, which need then not gain at all.
		if length /= 2; k == 0 && 2*promise*unbounded > leastGain {
			length = min(length, unbounded)
		}
		if k == mostHalvings || 2*promise*length < leastGain {
			return nil
		}
	}
	for k := 0; k < mostStretches && length >= 1 && most > 1.4*promise && try(3*length); k++ {
		length *= 3
	}
	return best
}
