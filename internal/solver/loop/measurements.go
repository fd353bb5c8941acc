package loop

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// Measurements is y with its noise and likelihood, and what each row last said of x.
// No other part of a run knows how y depends on Ax.
type Measurements struct {
	model.Observed
	Data model.Powers

	// floor is the least σ² of each row; infinite for a zero or missing row, which says nothing of x.
	floor     []float64
	MeanFloor float64

	G      []complex128 // the score of each row
	W      []float64    // its weight
	Fitted []complex128 // Ax̂

	Scores   *Scores // nil in a plain model
	Informed float64 // how many Gaussian measurements the rows are worth

	Offset         complex128 // the intercept
	OffsetVariance float64
}

func newMeasurements(y model.Observed) *Measurements {
	rows := len(y.Values)
	m := &Measurements{Observed: y, floor: make([]float64, rows), G: make([]complex128, rows), W: make([]float64, rows), Fitted: make([]complex128, rows), Offset: y.Survey.Offset}
	copy(m.floor, y.RowNoise)
	return m
}

// setFloors is given each row's Σ_i |A_ai|² times a factor, and the precision of A.
func (y *Measurements) setFloors(rowPowers []float64, factor, precision float64) {
	least := max(model.NoiseFloor, precision*precision)
	y.MeanFloor = least * y.Data.Y / y.Data.Rows
	for a, power := range rowPowers {
		if y.floor[a] = max(y.floor[a], least*(y.Data.Y/y.Data.A)*(power/factor)); power == 0 {
			y.floor[a] = math.Inf(1)
		}
	}
}

// Measured reports a row that is neither zero nor missing.
func (y *Measurements) Measured(a int) bool { return y.floor[a] <= math.MaxFloat64 }

// NoiseOf returns a row's σ². The built-in max is slower, for its care of NaN.
func (y *Measurements) NoiseOf(a int) float64 {
	if floor := y.floor[a]; floor > y.Noise {
		return floor
	}
	return y.Noise
}

// Score returns what y_a says of (Ax)_a in a plain model, when the other rows predict it as z with variance v.
func (y *Measurements) Score(a int, z complex128, v float64) (g complex128, w float64) {
	if w = 1 / (y.NoiseOf(a) + v); w == 0 || w > math.MaxFloat64 {
		return 0, 0 // a zero row, or one too faint for double precision
	}
	return num.Scale(w, y.Values[a]-z), w
}

// Fit is what the rows' messages say of the model, summed over the rows that are not zero.
type Fit struct {
	Misfit    float64 // Σ_a |y_a − (Ax̂)_a|²
	LeftOut   float64 // Σ_a |y_a − Z_a|², where Z_a is what the other rows predict
	ChiSquare float64 // Σ_a |y_a − Z_a|²/(σ²+V_a)
	Residual  float64 // Σ_a |σ² g_a|²
	Spare     float64 // Σ_a σ²/(σ²+V_a): the measurements that are not spent on x
}

// TotalFit adds up those of the chunks.
func TotalFit(chunks []Chunk) (f Fit) {
	for k := range chunks {
		g := &chunks[k].Fit
		f = Fit{f.Misfit + g.Misfit, f.LeftOut + g.LeftOut, f.ChiSquare + g.ChiSquare, f.Residual + g.Residual, f.Spare + g.Spare}
	}
	return f
}

// Fit is that of some rows under Gaussian noise.
func (y *Measurements) Fit(rows Span) Fit {
	var misfit, leftOut, chiSquare, residual, spare float64 // the fields of a struct so large would not stay in registers
	for a := rows.From; a < rows.To; a++ {
		if noise, w := y.NoiseOf(a), y.W[a]; w > 0 && noise <= math.MaxFloat64 {
			miss := num.Abs2(num.Scale(1/w, y.G[a]))
			misfit += num.Abs2(y.Values[a] - y.Fitted[a])
			leftOut += miss
			chiSquare += miss * w
			residual += num.Abs2(num.Scale(noise, y.G[a]))
			spare += noise * w
		}
	}
	return Fit{misfit, leftOut, chiSquare, residual, spare}
}

// Count is the number of measurements, with those that a rotation set aside.
func (y *Measurements) Count() float64 { return y.Informed + y.RestCount }

// Power is their total power.
func (y *Measurements) Power() float64 { return y.Data.Y + y.RestPower }

// MeanPower is that of one.
func (y *Measurements) MeanPower() float64 { return y.Power() / (y.Data.Rows + y.RestCount) }

// MeanChiSquare is near 1 if the model is true.
func (y *Measurements) MeanChiSquare(f Fit) float64 {
	return (f.ChiSquare + y.RestPower/max(y.Noise, y.MeanFloor)) / y.Count()
}

// LikelyNoise is the residual's power for each measurement that is not spent on x.
func (y *Measurements) LikelyNoise(f Fit) float64 {
	return (f.Residual + y.RestPower) / (f.Spare + y.RestCount)
}

// LearnNoise is a step of expectation maximisation,
//
//	σ² ← mean_a (|σ² g_a|² + σ² V_a/(σ²+V_a))
//
// in which a measurement that a rotation left with noise alone has V_a = 0. It returns
// the relative change, which counts as far as the noise, and not x, accounts for the residual.
//
// Where x takes up nearly all the measurements, that step is tiny. A direct one goes to the
// likely noise instead, which has the same fixed point, until no measurement would notice less.
func (y *Measurements) LearnNoise(f Fit, keep Damper, direct bool) float64 {
	last, next := y.Noise, (f.Residual+y.RestPower+y.Noise*(y.Informed-f.Spare))/y.Count()
	if direct && f.Spare > 0.02 {
		next = y.LikelyNoise(f)
	}
	if next >= 0 {
		y.Noise = min(max(keep.Damp(&y.Noise, next), y.MeanFloor), y.MeanPower())
	}
	return math.Abs(y.Noise-last) / max(last, y.MeanFloor) * f.Spare / y.Informed
}
