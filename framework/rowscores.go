package framework

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// leastWeight is the least c·w of a row whose weight is not negative. A sign that is beyond
// doubt has a weight that underflows, and a column of such rows would pass for unmeasured.
const leastWeight = 1e-14

// rowScores is the likelihood at work. Its vectors leave out the rows that are zero or
// missing, so that a likelihood sees only true measurements.
type rowScores struct {
	score.Scorer
	learner likelihood.Learner // nil if the likelihood is fixed

	place []int // of each row in the vectors, or −1
	rows  []int // of each place

	y, z, g []complex128 // y, Z and the score
	v, c, w []float64    // V, σ²+V and the weight

	// gain is a factor on A; see [score.Gain]. It is in z and c, and not yet in g and w.
	gain float64
}

// likelihoodError is a failure of the likelihood, and not of the prior.
type likelihoodError struct{ error }

func (e likelihoodError) Unwrap() error { return e.error }

// newRowScores needs the floors.
func newRowScores(y *measurements, learner likelihood.Learner) *rowScores {
	l := &rowScores{Scorer: y.scorer, learner: learner, place: make([]int, len(y.values)), gain: 1}
	for a, value := range y.values {
		if l.place[a] = -1; y.floor[a] <= math.MaxFloat64 {
			l.place[a], l.rows, l.y = len(l.y), append(l.rows, a), append(l.y, value)
		}
	}
	n := len(l.y)
	l.z, l.g, l.v, l.c, l.w = make([]complex128, n), make([]complex128, n), make([]float64, n), make([]float64, n), make([]float64, n)
	return l
}

// setGain precedes each iteration.
func (y *measurements) setGain(x *posterior) {
	if y.survey.PhaseBlind {
		y.scores.gain = score.Gain(y.signal/x.priorPower, num.Average(x.variance)/x.priorVariance)
	}
}

// predict records that the other rows give (Ax)_a the mean z and variance v. It returns the row's place.
func (y *measurements) predict(a int, z complex128, v float64) int {
	l, k := y.scores, y.scores.place[a]
	if k >= 0 {
		l.z[k], l.v[k], l.c[k] = num.Scale(l.gain, z), v, y.noiseOf(a)+l.gain*l.gain*v
	}
	return k
}

// scoreAll calls the likelihood once for all rows.
func (l *rowScores) scoreAll() error {
	for k, z := range l.z {
		if !num.Possible(z, l.c[k]) || l.c[k] == 0 {
			return errOverflow
		}
	}
	if err := l.Score(l.g, l.w, l.y, l.z, l.c); err != nil {
		return likelihoodError{err}
	}
	return nil
}

// message returns what a scored row says of Ax. Under a phase-blind likelihood the rows'
// own weights diverge, so each gets their mean: this w, times blindWeight.
func (y *measurements) message(k int) (g complex128, w float64) {
	if k < 0 {
		return 0, 0
	}
	l := y.scores
	if w = l.w[k]; y.survey.PhaseBlind {
		w = 1 / l.c[k]
	} else if w >= 0 && w*l.c[k] < leastWeight {
		w = leastWeight / l.c[k]
	}
	return num.Scale(l.gain, l.g[k]), l.gain * l.gain * w
}

// blindWeight is the mean of c|g|², which is that of c·w if the model is true.
func (l *rowScores) blindWeight() (mean float64) {
	for k, g := range l.g {
		mean += num.Abs2(num.Scale(math.Sqrt(l.c[k]), g))
	}
	return max(mean/float64(len(l.g)), leastWeight)
}

// scoredFit is fit for any likelihood. A row counts as c·w of a Gaussian one, and a negative
// weight as a squared residual, like |g|². As y has no value to compare with Ax̂, the misfit is ‖Ax̂‖².
func (y *measurements) scoredFit() (f fit) {
	l := y.scores
	var informed, width float64
	for k, a := range l.rows {
		c := l.c[k]
		weight, share := c*max(l.w[k], 0), y.noiseOf(a)/c
		square := num.Abs2(num.Scale(math.Sqrt(c), l.g[k])) + weight - c*l.w[k]
		f.misfit += num.Abs2(y.fitted[a])
		f.chiSquare += square
		f.residual += y.noiseOf(a) * share * square
		f.spare += share * weight
		informed, width = informed+weight, width+c
	}
	y.informed = max(informed, 1)
	f.leftOut = width * (1 + (f.chiSquare-informed)/y.informed)
	return f
}

// learn makes a step with the likelihood's parameters.
func (l *rowScores) learn() (err error) {
	if l.learner == nil {
		return nil
	}
	if l.Scorer, err = l.Learn(l.learner, l.y, l.z, l.c); err != nil {
		return likelihoodError{err}
	}
	return nil
}
