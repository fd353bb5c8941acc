package framework

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// noiseFloor is the least noise assumed of a measurement, relative to its
// signal power. Rounding leaves errors of about 1e-31 of that power; an
// iteration that took them for signal would drift away from an exact answer.
const noiseFloor = 1e-26

// measurements is y with its noise and likelihood, and what each row last said of x.
// No other part of a run knows how y depends on Ax.
type measurements struct {
	observed
	data powers

	// floor is the least σ² of each row; infinite for a zero or missing row, which says nothing of x.
	floor     []float64
	meanFloor float64

	g      []complex128 // the score of each row
	w      []float64    // its weight
	fitted []complex128 // Ax̂

	scores   *rowScores // nil in a plain model
	informed float64    // how many Gaussian measurements the rows are worth

	offset         complex128 // the intercept
	offsetVariance float64
}

func newMeasurements(y observed) *measurements {
	rows := len(y.values)
	m := &measurements{observed: y, floor: make([]float64, rows), g: make([]complex128, rows), w: make([]float64, rows), fitted: make([]complex128, rows), offset: y.survey.Offset}
	copy(m.floor, y.rowNoise)
	return m
}

// setFloors is given each row's Σ_i |A_ai|² times a factor, and the precision of A.
func (y *measurements) setFloors(rowPowers []float64, factor, precision float64) {
	least := max(noiseFloor, precision*precision)
	y.meanFloor = least * y.data.y / y.data.rows
	for a, power := range rowPowers {
		if y.floor[a] = max(y.floor[a], least*(y.data.y/y.data.a)*(power/factor)); power == 0 {
			y.floor[a] = math.Inf(1)
		}
	}
}

// noiseOf returns a row's σ². The built-in max is slower, for its care of NaN.
func (y *measurements) noiseOf(a int) float64 {
	if floor := y.floor[a]; floor > y.noise {
		return floor
	}
	return y.noise
}

// score returns what y_a says of (Ax)_a, when the other rows predict it as z with variance v.
func (y *measurements) score(a int, z complex128, v float64) (g complex128, w float64) {
	if w = 1 / (y.noiseOf(a) + v); w == 0 || w > math.MaxFloat64 {
		return 0, 0 // a zero row, or one too faint for double precision
	}
	return num.Scale(w, y.values[a]-z), w
}

// fit is what the rows' messages say of the model, summed over the rows that are not zero.
type fit struct {
	misfit    float64 // Σ_a |y_a − (Ax̂)_a|²
	leftOut   float64 // Σ_a |y_a − Z_a|², where Z_a is what the other rows predict
	chiSquare float64 // Σ_a |y_a − Z_a|²/(σ²+V_a)
	residual  float64 // Σ_a |σ² g_a|²
	spare     float64 // Σ_a σ²/(σ²+V_a): the measurements that are not spent on x
}

func totalFit(chunks []chunk) (f fit) {
	for k := range chunks {
		g := &chunks[k].fit
		f = fit{f.misfit + g.misfit, f.leftOut + g.leftOut, f.chiSquare + g.chiSquare, f.residual + g.residual, f.spare + g.spare}
	}
	return f
}

func (y *measurements) fit(rows span) fit {
	var misfit, leftOut, chiSquare, residual, spare float64 // the fields of a struct so large would not stay in registers
	for a := rows.from; a < rows.to; a++ {
		if noise, w := y.noiseOf(a), y.w[a]; w > 0 && noise <= math.MaxFloat64 {
			miss := num.Abs2(num.Scale(1/w, y.g[a]))
			misfit += num.Abs2(y.values[a] - y.fitted[a])
			leftOut += miss
			chiSquare += miss * w
			residual += num.Abs2(num.Scale(noise, y.g[a]))
			spare += noise * w
		}
	}
	return fit{misfit, leftOut, chiSquare, residual, spare}
}

// count and power take in the measurements that a rotation set aside.
func (y *measurements) count() float64 { return y.informed + y.restCount }
func (y *measurements) power() float64 { return y.data.y + y.restPower }

func (y *measurements) meanPower() float64 { return y.power() / (y.data.rows + y.restCount) }

// meanChiSquare is near 1 if the model is true.
func (y *measurements) meanChiSquare(f fit) float64 {
	return (f.chiSquare + y.restPower/max(y.noise, y.meanFloor)) / y.count()
}

// likelyNoise is the residual's power for each measurement that is not spent on x.
func (y *measurements) likelyNoise(f fit) float64 {
	return (f.residual + y.restPower) / (f.spare + y.restCount)
}

// learnNoise is a step of expectation maximisation,
//
//	σ² ← mean_a (|σ² g_a|² + σ² V_a/(σ²+V_a))
//
// in which a measurement that a rotation left with noise alone has V_a = 0. It returns
// the relative change, which counts as far as the noise, and not x, accounts for the residual.
//
// Where x takes up nearly all the measurements, that step is tiny. A direct one goes to the
// likely noise instead, which has the same fixed point, until no measurement would notice less.
func (y *measurements) learnNoise(f fit, keep damper, direct bool) float64 {
	last, next := y.noise, (f.residual+y.restPower+y.noise*(y.informed-f.spare))/y.count()
	if direct && f.spare > 0.02 {
		next = y.likelyNoise(f)
	}
	if next >= 0 {
		y.noise = min(max(keep.damp(&y.noise, next), y.meanFloor), y.meanPower())
	}
	return math.Abs(y.noise-last) / max(last, y.meanFloor) * f.spare / y.informed
}

// report puts in the result what was finally used of y's side.
func (y *measurements) report(r *Result, noiseShare float64) {
	r.Noise, r.Intercept = (y.noise+y.meanNoise)/noiseShare, y.offset
	if !y.gaussian() {
		r.Likelihood, r.UpToScale, r.UpToPhase = y.scores.Likelihood, y.scaleFree(), y.survey.PhaseBlind
	}
	if y.whitened != nil {
		y.whitened.restore(r)
	}
}
