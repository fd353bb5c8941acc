package likelihood

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/spec"
)

var (
	_ builtin = Clipped{}
	_ Learner = Clipped{}
)

// Clipped limits I and Q, each by itself, to ±Level.
type Clipped struct {
	Level float64 // 0 to read it from y
	Real  bool    // y is the real part alone
}

var clippedFamily = Family{
	Name: "clipped", Summary: "I and Q limited to ±level",
	Params: []Param{{Name: "level", Summary: "the largest value of I or Q", Default: spec.Learn}},
	New: func(args *Args) (Likelihood, error) {
		return Clipped{Level: args.Learnable("level"), Real: args.Bool("real")}, nil
	},
}

// nearLevel is the share of the level by which a clipped value may miss it, as when it was
// stored with few digits or a converter's range is one count short on one side.
const nearLevel = 1e-3

func (l Clipped) cell(y float64) (lo, hi float64) {
	switch near := l.Level * (1 - nearLevel); {
	case y >= near:
		return min(y, l.Level), math.Inf(1)
	case y <= -near:
		return math.Inf(-1), max(y, -l.Level)
	}
	return y, y
}

func (l Clipped) read(u float64) float64 { return min(max(u, -l.Level), l.Level) }

// Validate implements [Validator].
func (l Clipped) Validate() error { return positive("level", l.Level) }

// ValidateData implements [DataValidator].
func (l Clipped) ValidateData(y []complex128) error {
	for a, v := range y {
		if l.Level > 0 && max(math.Abs(real(v)), math.Abs(imag(v))) > l.Level*(1+10*nearLevel) {
			return badValue(y, a, fmt.Sprintf("I and Q are clipped at ±%g; leave out level to have it read from y", l.Level))
		}
	}
	return validateReal(y, l.Real)
}

// Guess implements [Learner]. The level is the largest I or Q.
func (l Clipped) Guess(y []complex128) (Likelihood, error) {
	if l.Level != 0 {
		return l, nil
	}
	for _, part := range parts(y, l.Real) {
		l.Level = max(l.Level, math.Abs(part))
	}
	if l.Level == 0 {
		return nil, errors.New("y is all zeros, so it does not show the level")
	}
	return l, nil
}

// Learn implements [Learner]. Guess leaves nothing to learn.
func (Clipped) Learn(current Likelihood, _, _ []complex128, _ []float64) (Likelihood, error) {
	return current, nil
}

// String returns the SPEC.
func (l Clipped) String() string { return format("clipped", l.Real, param("level", l.Level)) }

// Score implements [Likelihood].
func (l Clipped) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	return scoreRows(l, g, w, y, z, c)
}

// LogZ implements [Normalizer].
func (l Clipped) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	return logZRows(l, logZ, y, z, c)
}

// ScoreRow implements [RowScorer].
func (l Clipped) ScoreRow(y, z complex128, c float64) (complex128, float64) {
	return scoreCells(l, y, z, c)
}

func (l Clipped) logZ(y, z complex128, c float64) float64 { return logZCells(l, y, z, c) }

// Sample implements [Sampler].
func (l Clipped) Sample(y, u []complex128, _ *rand.Rand) error { return sampleCells(l, y, u) }

// IsReal implements [RealValued].
func (l Clipped) IsReal() bool { return l.Real }

// RealForm implements [RealFormer].
func (l Clipped) RealForm() Likelihood { l.Real = true; return l }
