package holdout

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// Prediction is what a model said of a measurement that it was not shown.
type Prediction struct {
	Y, Z     complex128
	Variance float64

	weight float64
	atEnd  float64 // 1 at the ends of a record, and otherwise 0
	beyond float64 // see implied
}

func (p Prediction) miss() float64 { return num.Abs2(p.Y - p.Z) }

// implied is the miss, with a correction for the k samples that are missing beyond the first or
// the last. No held-out sample can check those, and a transient may lie there. √k of them are given
// an error halfway, in dB, from this one's to no prediction at all, and at most ten times this one's.
func (p Prediction) implied() float64 {
	miss := p.miss()
	return miss + p.beyond/p.weight*min(math.Sqrt(miss)*cmplx.Abs(p.Y), 10*miss)
}

// Predictions are those of one model. Their means count each by its weight.
type Predictions []Prediction

// Predict returns what an answer says of the fold's rows of y = Ax.
func (f Fold) Predict(a linop.Operator, y []complex128, answer model.Answer) Predictions {
	z, v, list := make([]complex128, len(y)), make([]float64, len(y)), make(Predictions, len(f.Rows))
	a.Forward(z, v, answer.Mean, answer.Variance)
	for j, row := range f.Rows {
		list[j] = Prediction{y[row], z[row] + answer.Intercept, v[row], 1, 0, mostFolds * math.Sqrt(float64(f.beyond[row]))}
		if f.Weights != nil {
			list[j].weight = f.Weights[j]
		}
		if f.ends[1] > 0 && (row < f.ends[0] || row >= f.ends[1]) {
			list[j].atEnd = 1
		}
	}
	return list
}

func (list Predictions) mean(of func(Prediction) float64) float64 {
	var sum, total float64
	for _, p := range list {
		sum, total = sum+p.weight*of(p), total+p.weight
	}
	return sum / total
}

// Miss is the mean squared error.
func (list Predictions) Miss() float64 { return list.mean(Prediction.miss) }

// Power is the mean of |y|².
func (list Predictions) Power() float64 {
	return list.mean(func(p Prediction) float64 { return num.Abs2(p.Y) })
}

// MeanVariance is the error that the model expects.
func (list Predictions) MeanVariance() float64 {
	return list.mean(func(p Prediction) float64 { return p.Variance })
}

// EndShare is the part of the error that lies at the ends of a record.
func (list Predictions) EndShare() float64 {
	return list.mean(func(p Prediction) float64 { return p.implied() * p.atEnd }) / cmp.Or(list.mean(Prediction.implied), 1)
}

// Describe words the error.
func (list Predictions) Describe() string {
	return fmt.Sprintf("%.1f dB", stats.Decibels(list.Miss()/cmp.Or(list.Power(), 1)))
}

// Lead returns by how many standard errors the log of the errors is below that of the
// other's. Logs keep a few large errors from deciding, and the floor keeps the many small ones from it.
func (list Predictions) Lead(other Predictions) float64 {
	floor := model.NoiseFloor*list.Power() + min(list.Miss(), other.Miss())
	gains := make([]float64, len(list))
	var mean, total, squares float64
	for k, p := range list {
		gains[k] = math.Log((other[k].miss() + floor) / (p.miss() + floor))
		mean, total = mean+p.weight*gains[k], total+p.weight
	}
	for k, p := range list {
		deviation := p.weight * (gains[k] - mean/total)
		squares += deviation * deviation
	}
	if !(squares > 0) {
		return 0
	}
	return mean / math.Sqrt(squares)
}

// Understatement is the factor by which the variances fall short of the errors. What the
// noise may explain does not count, and with noise the variances are never lowered.
func (list Predictions) Understatement(noise float64) float64 {
	excess := list.mean(Prediction.implied) - noise*(1+2/math.Sqrt(float64(len(list))))
	factor := excess / list.MeanVariance()
	if !(factor > 0 && factor <= math.MaxFloat64) || noise > 0 && factor < 1 {
		return 1
	}
	return factor
}

// Shrinkage is the multiple of the predictions, up to 1, that has the least error.
func (list Predictions) Shrinkage() float64 {
	along := list.mean(func(p Prediction) float64 { return real(p.Y)*real(p.Z) + imag(p.Y)*imag(p.Z) })
	return min(max(along/cmp.Or(list.mean(func(p Prediction) float64 { return num.Abs2(p.Z) }), 1), 0), 1)
}

// Average returns the predictions of the mean of several models.
func Average(all []Predictions) Predictions {
	mean, share := slices.Clone(all[0]), 1/float64(len(all))
	for k := range mean {
		mean[k].Z, mean[k].Variance = 0, 0
		for _, list := range all {
			mean[k].Z += num.Scale(share, list[k].Z)
			mean[k].Variance += share * list[k].Variance
		}
	}
	return mean
}
