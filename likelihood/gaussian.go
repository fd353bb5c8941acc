package likelihood

import (
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ builtin = Gaussian{}

// Gaussian is y = Ax + w itself, which is also what a nil likelihood means.
type Gaussian struct {
	Real bool // y is the real part alone
}

var gaussianFamily = Family{
	Name: "gaussian", Summary: "Ax plus Gaussian noise, and nothing else",
	New: func(args *Args) (Likelihood, error) { return Gaussian{Real: args.Bool("real")}, nil },
}

// ScoreRow implements [RowScorer].
func (l Gaussian) ScoreRow(y, z complex128, c float64) (complex128, float64) {
	e, dimensions := seen(y-z, l.Real)
	return num.Scale(1/c, e), dimensions / c
}

func (l Gaussian) logZ(y, z complex128, c float64) float64 {
	e, dimensions := seen(y-z, l.Real)
	return -num.Abs2(e)/c - dimensions*math.Log(math.Pi*c)
}

// Sample implements [Sampler].
func (l Gaussian) Sample(y, u []complex128, _ *rand.Rand) error {
	for a := range u {
		y[a], _ = seen(u[a], l.Real)
	}
	return nil
}

// ValidateData implements [DataValidator].
func (l Gaussian) ValidateData(y []complex128) error { return validateReal(y, l.Real) }

// String returns the SPEC.
func (l Gaussian) String() string { return format("gaussian", l.Real) }

// Score implements [Likelihood].
func (l Gaussian) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	return scoreRows(l, g, w, y, z, c)
}

// LogZ implements [Normalizer].
func (l Gaussian) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	return logZRows(l, logZ, y, z, c)
}

// IsReal implements [RealValued].
func (l Gaussian) IsReal() bool { return l.Real }

// RealForm implements [RealFormer].
func (l Gaussian) RealForm() Likelihood { l.Real = true; return l }
