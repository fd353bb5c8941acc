package framework

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	// A fold holds out one line of samples in foldShare, and at most mostHeld samples.
	foldShare = 10
	mostHeld  = 2048

	// Folds are added until fewestHeld lines have been held out.
	fewestHeld = 30
	mostFolds  = 4

	// Where the density is above this, too few samples are missing to matter.
	mostHeldDensity = 0.9
)

// fold is some rows that are held out, in rising order. A row's weight is how many
// missing ones it stands for. The zero fold holds nothing out.
type fold struct {
	rows    []int
	weights []float64
	ends    span        // the rows outside it are at the ends of a record, unless it is empty
	beyond  map[int]int // how many samples are missing before the first row, and after the last
}

// newFolds holds out whole lines, spread evenly over the rows. It returns none if there are too few.
func newFolds(line []int, density []float64) (folds []fold) {
	var lines []int
	var missing float64
	for a, d := range density {
		if d < mostHeldDensity {
			lines = append(lines, line[a])
		}
		missing += (1 - d) / d
	}
	samples := len(lines)
	slices.Sort(lines)
	if lines = slices.Compact(lines); len(lines) < foldShare {
		return nil
	}
	step := max(foldShare, min(samples/mostHeld, len(lines)/fewestHeld))
	for k := 0; k < mostFolds && k*(len(lines)/step) < fewestHeld; k++ {
		var f fold
		var total float64
		for a, d := range density {
			if at, found := slices.BinarySearch(lines, line[a]); found && d < mostHeldDensity && at%step == (4+3*k)%foldShare {
				f.rows, f.weights, total = append(f.rows, a), append(f.weights, (1-d)/d), total+(1-d)/d
			}
		}
		for j := range f.weights {
			f.weights[j] *= missing / total
		}
		folds = append(folds, f)
	}
	return folds
}

// newRecordFolds is newFolds for samples at these places in a record of length n. Each of
// the samples at its ends is held out in some fold: the record has to be extrapolated there,
// and that is where a decay has most of its error.
func newRecordFolds(places []int, density []float64, n int) []fold {
	folds, last := make([]fold, mostFolds), len(places)-1
	ends := min(2*mostFolds, len(places)/(4*mostFolds)*mostFolds)
	for k := range folds {
		f := &folds[k]
		f.ends = span{ends, len(places) - ends}
		for a, d := range density {
			// At the ends a quarter is held out at once, which about doubles the errors.
			step, phase, stands := foldShare, (4+3*k)%foldShare, float64(foldShare)
			if min(a, last-a) < ends {
				step, phase, stands = mostFolds, k, mostFolds/2
			}
			if a%step == phase && d < mostHeldDensity {
				f.rows, f.weights = append(f.rows, a), append(f.weights, stands*(1-d)/d)
			}
		}
		if ends > 0 {
			f.beyond = map[int]int{0: places[0], last: n - 1 - places[last]}
		}
	}
	return slices.DeleteFunc(folds, func(f fold) bool { return f.rows == nil })
}

// prediction is what a model said of a measurement that it was not shown.
type prediction struct {
	y, z             complex128
	variance, weight float64
	atEnd            float64 // 1 at the ends of a record, and otherwise 0
	beyond           float64 // see implied
}

func (p prediction) miss() float64 { return num.Abs2(p.y - p.z) }

// implied is the miss, with an allowance for the k samples that are missing beyond the first or
// the last. No held-out sample can check those, and a transient may lie there. √k of them are given
// an error halfway, in dB, from this one's to no prediction at all, and at most ten times this one's.
func (p prediction) implied() float64 {
	miss := p.miss()
	return miss + p.beyond/p.weight*min(math.Sqrt(miss)*cmplx.Abs(p.y), 10*miss)
}

type predictions []prediction

func (f fold) predict(a linop.Operator, y []complex128, r *Result) (list predictions) {
	z, v := make([]complex128, len(y)), make([]float64, len(y))
	a.Forward(z, v, r.Mean, r.Variance)
	for j, row := range f.rows {
		list = append(list, prediction{y[row], z[row], v[row], f.weights[j], 0, mostFolds * math.Sqrt(float64(f.beyond[row]))})
		if f.ends.to > 0 && (row < f.ends.from || row >= f.ends.to) {
			list[j].atEnd = 1
		}
	}
	return list
}

func (list predictions) mean(of func(prediction) float64) float64 {
	var sum, total float64
	for _, p := range list {
		sum, total = sum+p.weight*of(p), total+p.weight
	}
	return sum / total
}

func (list predictions) power() float64 {
	return list.mean(func(p prediction) float64 { return num.Abs2(p.y) })
}

// lead returns by how many standard errors the log of the errors is below that of the
// other's. Logs keep a few large errors from deciding, and the floor keeps the many small ones from it.
func (list predictions) lead(other predictions) float64 {
	floor := noiseFloor*list.power() + min(list.mean(prediction.miss), other.mean(prediction.miss))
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

// understatement is the factor by which the variances fall short of the errors. What the
// noise may explain does not count, and with noise the variances are never lowered.
func (list predictions) understatement(noise float64) float64 {
	excess := list.mean(prediction.implied) - noise*(1+2/math.Sqrt(float64(len(list))))
	factor := excess / list.mean(func(p prediction) float64 { return p.variance })
	if !(factor > 0 && factor <= math.MaxFloat64) || noise > 0 && factor < 1 {
		return 1
	}
	return factor
}

// shrinkage is the multiple of the predictions, up to 1, that has the least error.
func (list predictions) shrinkage() float64 {
	along := list.mean(func(p prediction) float64 { return real(p.y)*real(p.z) + imag(p.y)*imag(p.z) })
	return min(max(along/cmp.Or(list.mean(func(p prediction) float64 { return num.Abs2(p.z) }), 1), 0), 1)
}

// averagePredictions returns those of the mean of several models.
func averagePredictions(all []predictions) predictions {
	mean, share := slices.Clone(all[0]), 1/float64(len(all))
	for k := range mean {
		mean[k].z, mean[k].variance = 0, 0
		for _, list := range all {
			mean[k].z += num.Scale(share, list[k].z)
			mean[k].variance += share * list[k].variance
		}
	}
	return mean
}
