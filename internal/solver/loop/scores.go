package loop

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// leastWeight is the least c·w of a row whose weight is not negative. A sign that is beyond
// doubt has a weight that underflows, and a column of such rows would pass for unmeasured.
const leastWeight = 1e-14

// Scores is the likelihood at work. Its vectors leave out the rows that are zero or
// missing, so that a likelihood sees only true measurements.
type Scores struct {
	score.Scorer
	learner likelihood.Learner // nil if the likelihood is fixed

	place []int // of each row in the vectors, or −1
	Rows  []int // of each place

	Y, Z, g []complex128 // y, Z and the score
	V, C, w []float64    // V, σ²+V and the weight

	// Gain is a factor on A; see [score.Gain]. It is in Z and C, and not yet in g and w.
	Gain float64
}

// newScores needs the floors.
func newScores(y *Measurements, learner likelihood.Learner) *Scores {
	l := &Scores{Scorer: y.Scorer, learner: learner, place: make([]int, len(y.Values)), Gain: 1}
	for a, value := range y.Values {
		if l.place[a] = -1; y.Measured(a) {
			l.place[a], l.Rows, l.Y = len(l.Y), append(l.Rows, a), append(l.Y, value)
		}
	}
	n := len(l.Y)
	l.Z, l.g, l.V, l.C, l.w = make([]complex128, n), make([]complex128, n), make([]float64, n), make([]float64, n), make([]float64, n)
	return l
}

// SetGain precedes each iteration.
func (y *Measurements) SetGain(x *Posterior) {
	if y.Survey.PhaseBlind {
		y.Scores.Gain = score.Gain(y.Signal/x.Prior.Power, num.Average(x.Variance)/x.Prior.Variance)
	}
}

// Predict records that the other rows give (Ax)_a the mean z and variance v. It returns the row's place.
func (y *Measurements) Predict(a int, z complex128, v float64) int {
	l, k := y.Scores, y.Scores.place[a]
	if k >= 0 {
		l.Z[k], l.V[k], l.C[k] = num.Scale(l.Gain, z), v, y.NoiseOf(a)+l.Gain*l.Gain*v
	}
	return k
}

// ScoreAll calls the likelihood once for all rows.
func (l *Scores) ScoreAll() error {
	for k, z := range l.Z {
		if !num.Possible(z, l.C[k]) || l.C[k] == 0 {
			return errOverflow
		}
	}
	return Blame("the likelihood", l.Score(l.g, l.w, l.Y, l.Z, l.C))
}

// Message returns what the row at a place says of Ax, once it is scored. Under a phase-blind
// likelihood the rows' own weights diverge, so each gets their mean: this w, times BlindWeight.
func (y *Measurements) Message(k int) (g complex128, w float64) {
	if k < 0 {
		return 0, 0
	}
	l := y.Scores
	if w = l.w[k]; y.Survey.PhaseBlind {
		w = 1 / l.C[k]
	} else if w >= 0 && w*l.C[k] < leastWeight {
		w = leastWeight / l.C[k]
	}
	return num.Scale(l.Gain, l.g[k]), l.Gain * l.Gain * w
}

// BlindWeight is the mean of c|g|², which is that of c·w if the model is true.
func (l *Scores) BlindWeight() (mean float64) {
	for k, g := range l.g {
		mean += num.Abs2(num.Scale(math.Sqrt(l.C[k]), g))
	}
	return max(mean/float64(len(l.g)), leastWeight)
}

// ScoredFit is Fit for any likelihood. A row counts as c·w of a Gaussian one, and a negative
// weight as a squared residual, like |g|². As y has no value to compare with Ax̂, the misfit is ‖Ax̂‖².
func (y *Measurements) ScoredFit() (f Fit) {
	l := y.Scores
	var informed, width float64
	for k, a := range l.Rows {
		c := l.C[k]
		weight, share := c*max(l.w[k], 0), y.NoiseOf(a)/c
		square := num.Abs2(num.Scale(math.Sqrt(c), l.g[k])) + weight - c*l.w[k]
		f.Misfit += num.Abs2(y.Fitted[a])
		f.ChiSquare += square
		f.Residual += y.NoiseOf(a) * share * square
		f.Spare += share * weight
		informed, width = informed+weight, width+c
	}
	y.Informed = max(informed, 1)
	f.LeftOut = width * (1 + (f.ChiSquare-informed)/y.Informed)
	return f
}

// LearnLikelihood makes a step with its parameters.
func (l *Scores) LearnLikelihood() (err error) {
	if l.learner != nil {
		l.Scorer, err = l.Learn(l.learner, l.Y, l.Z, l.C)
	}
	return Blame("the likelihood", err)
}
