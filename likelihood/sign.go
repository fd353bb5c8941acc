package likelihood

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

var _ builtin = Sign{}

// Sign keeps the signs of I and Q: a converter of one bit. Only the signs of y matter.
type Sign struct {
	Real bool // y is the sign of the real part alone
}

var signFamily = Family{
	Name: "sign", Summary: "the signs of I and Q",
	New: func(args *Args) (Likelihood, error) { return Sign{Real: args.Bool("real")}, nil },
}

func (Sign) cell(y float64) (lo, hi float64) {
	if y < 0 {
		return math.Inf(-1), 0
	}
	return 0, math.Inf(1)
}

func (Sign) read(u float64) float64 { return math.Copysign(1, u) }

// ValidateData implements [DataValidator].
func (l Sign) ValidateData(y []complex128) error {
	for a, v := range y {
		switch {
		case cmplx.IsNaN(v):
		case real(v) == 0:
			return badValue(y, a, "0 has no sign; write bits as -1 and 1")
		case imag(v) == 0 && !l.Real:
			return badValue(y, a, "its imaginary part has no sign; write bits as -1 and 1, and add real=true if only the real part was measured")
		}
	}
	return validateReal(y, l.Real)
}

// String returns the SPEC.
func (l Sign) String() string { return format("sign", l.Real) }

// Score implements [Likelihood].
func (l Sign) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	return scoreRows(l, g, w, y, z, c)
}

// LogZ implements [Normalizer].
func (l Sign) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	return logZRows(l, logZ, y, z, c)
}

// ScoreRow implements [RowScorer].
func (l Sign) ScoreRow(y, z complex128, c float64) (complex128, float64) {
	return scoreCells(l, y, z, c)
}

func (l Sign) logZ(y, z complex128, c float64) float64 { return logZCells(l, y, z, c) }

// Sample implements [Sampler].
func (l Sign) Sample(y, u []complex128, _ *rand.Rand) error { return sampleCells(l, y, u) }

// IsReal implements [RealValued].
func (l Sign) IsReal() bool { return l.Real }

// RealForm implements [RealFormer].
func (l Sign) RealForm() Likelihood { l.Real = true; return l }
