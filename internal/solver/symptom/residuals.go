package symptom

import (
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/likelihood"
)

// convincing is the gain in log-likelihood that chance gives a new parameter or two about once in ten thousand times.
const convincing = 9

// Residuals holds what each row says against the others' prediction of it.
type Residuals struct {
	Y      []complex128
	index  []int
	size   []float64 // |g|²/w, which has one mean in all rows if the model is true
	misfit []float64 // |y − Ax̂|²

	score                 complex128 // Σ g
	weight, spread, width float64    // Σ w, Σ |g|² and Σ 1/w
}

// NewResiduals has room for so many rows.
func NewResiduals(rows int) Residuals {
	return Residuals{Y: make([]complex128, 0, rows), index: make([]int, 0, rows), size: make([]float64, 0, rows), misfit: make([]float64, 0, rows)}
}

// Add takes a row with its score and its positive weight.
func (r *Residuals) Add(index int, y, g complex128, w, misfit float64) {
	size := num.Abs2(num.Scale(1/math.Sqrt(w), g))
	r.Y, r.index, r.size, r.misfit = append(r.Y, y), append(r.index, index), append(r.size, size), append(r.misfit, misfit)
	r.score, r.weight, r.spread, r.width = r.score+g, r.weight+w, r.spread+size*w, r.width+1/w
}

// Offset returns the residual's mean, or 0 if that could be chance or holds under a tenth of its power.
func (r *Residuals) Offset(isReal bool) complex128 {
	rows := float64(len(r.Y))
	share := num.Abs2(num.Scale(1/math.Sqrt(r.spread), r.score)) / rows
	if rows < fewestRows || !(share > 0.1 && share*rows*dimensions(isReal) > convincing) {
		return 0
	}
	return num.Scale(1/r.weight, r.score)
}

// Tails is a mixture of two noises. Its Evidence is the log-likelihood that it gains, beyond
// what is convincing; 0 if there are no outliers that matter.
type Tails struct {
	Evidence   float64
	Likelihood likelihood.Outliers
}

// Outliers fits the mixture by expectation maximisation.
func (r *Residuals) Outliers(isReal bool) Tails {
	d, rows, mean := dimensions(isReal), float64(len(r.Y)), num.Average(r.size)
	var kurtosis float64
	for _, s := range r.size {
		kurtosis += (s / mean) * (s / mean) / rows
	}
	if rows < fewestRows || !(kurtosis > 1.4*(1+1/d)) {
		return Tails{}
	}
	rate, narrow, wide, gain := 0.1, 0.3, 6.0, 0.0
	for range 20 {
		var hits, power float64
		gain = 0
		clean, odds := math.Log(1-rate)-d*math.Log(narrow), math.Log(rate/(1-rate))+d*math.Log(narrow/wide)
		for _, s := range r.size {
			s /= mean
			logOdds := odds + d*s*(1/narrow-1/wide)
			hit := 1 / (1 + math.Exp(-logOdds))
			hits, power = hits+hit, power+hit*s
			gain += clean - d*s/narrow + d*s + max(logOdds, 0) - math.Log(max(hit, 1-hit))
		}
		rate, narrow, wide = min(hits/rows, 0.5), max((rows-power)/(rows-hits), 1e-6), power/hits
	}
	if !(gain > convincing && narrow < 0.75 && wide > 8*narrow) {
		return Tails{}
	}
	return Tails{gain - convincing, likelihood.Outliers{Rate: round(rate, 2), Var: round((wide-narrow)*mean*r.width/rows, 2), Real: isReal}}
}

// Groups is a division of the rows by their noise. Its Evidence is as that of [Tails].
type Groups struct {
	Evidence    float64
	Loud, Quiet Group
}

// Group is some rows, in words, and their mean |y − Ax̂|².
type Group struct {
	Rows  string
	Power float64
}

// Groups tries the ways in which receivers are laid out in y: one after another, or interleaved.
func (r *Residuals) Groups(isReal bool) (best Groups) {
	if len(r.Y) < fewestRows {
		return best
	}
	length, mean := slices.Max(r.index)+1, num.Average(r.size)
	type sums struct{ count, size, misfit float64 }
	const cells = 24 // which every number of groups divides
	var blocks, combs [cells]sums
	for k, a := range r.index {
		for _, s := range [2]*sums{&blocks[a*cells/length], &combs[a%cells]} {
			*s = sums{s.count + 1, s.size + r.size[k], s.misfit + r.misfit[k]}
		}
	}
	for _, n := range []int{2, 3, 4, 6, 8} {
		for _, interleaved := range []bool{false, true} {
			groups := make([]sums, n)
			for cell := range cells {
				s, g := blocks[cell], &groups[cell*n/cells]
				if interleaved {
					s, g = combs[cell], &groups[cell%n]
				}
				*g = sums{g.count + s.count, g.size + s.size, g.misfit + s.misfit}
			}
			level := func(k int) float64 { return groups[k].size / groups[k].count }
			evidence, loud, quiet := -convincing-1.5*float64(n-1), 0, 0
			for k, g := range groups { // an empty group makes it NaN
				if evidence += dimensions(isReal) * g.count * math.Log(mean/level(k)); level(k) > level(loud) {
					loud = k
				} else if level(k) < level(quiet) {
					quiet = k
				}
			}
			describe := func(k int) Group {
				rows := fmt.Sprintf("rows %d to %d", (k*length+n-1)/n, ((k+1)*length+n-1)/n-1)
				if interleaved {
					rows = fmt.Sprintf("rows %d, %d, %d, …", k, k+n, k+2*n)
				}
				return Group{rows, groups[k].misfit / groups[k].count}
			}
			if evidence > best.Evidence && level(loud) > 5*level(quiet) {
				best = Groups{evidence, describe(loud), describe(quiet)}
			}
		}
	}
	return best
}
