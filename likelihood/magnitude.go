package likelihood

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ builtin = Magnitude{}

// Magnitude is y = |Ax + w|, which leaves x known up to a common phase at best.
type Magnitude struct {
	Real bool // y is the absolute value of the real part
}

var magnitudeFamily = Family{
	Name: "magnitude", Summary: "|Ax + w|, without the phase",
	New: func(args *Args) (Likelihood, error) { return Magnitude{Real: args.Bool("real")}, nil },
}

// ScoreRow implements [RowScorer]. With κ = 2y|Z|/c, and q = I₁(κ)/I₀(κ) or on the real line tanh κ,
//
//	g = (y q Z/|Z| − Z)/c        w = (1 − y²(1 − q²)/c)/c
//
// where on the real line the first 1 is ½.
func (l Magnitude) ScoreRow(y, z complex128, c float64) (g complex128, w float64) {
	z, dimensions := seen(z, l.Real)
	size, modulus := real(y), cmplx.Abs(z)
	kappa := 2 * size * (modulus / c)
	var q, rest float64 // rest is 1 − q
	if l.Real {
		q, rest = math.Tanh(kappa), 2/(1+math.Exp(2*kappa))
	} else {
		q, rest = besselRatio(kappa)
	}
	if modulus > 0 {
		g = num.Scale((size*q-modulus)/modulus/c, z)
	}
	return g, (dimensions - size*rest*(1+q)*size/c) / c
}

func (l Magnitude) logZ(y, z complex128, c float64) float64 {
	z, _ = seen(z, l.Real)
	size, modulus := real(y), cmplx.Abs(z)
	kappa, exponent := 2*size*(modulus/c), -(size-modulus)*(size-modulus)/c
	if l.Real {
		return exponent + math.Log1p(math.Exp(-2*kappa)) - math.Log(math.Pi*c)/2
	}
	return exponent + math.Log(2*size/c*scaledBessel(kappa))
}

// besselRatio returns I₁(κ)/I₀(κ) and 1 less that, by Perron's continued fraction
//
//	κ/(2 + κ − 3κ/(3 + 2κ − 5κ/(4 + 2κ − …)))
func besselRatio(kappa float64) (ratio, rest float64) {
	terms := 48.0
	if kappa = min(kappa, 1e300); kappa > 100 {
		terms = 10
	}
	var fraction float64
	for k := terms; k > 0; k-- {
		fraction = (2*k + 1) * kappa / (k + 2 + 2*kappa - fraction)
	}
	return kappa / (2 + kappa - fraction), (2 - fraction) / (2 + kappa - fraction)
}

// scaledBessel returns e^−κ I₀(κ), the mean of exp(−2κ sin²(θ/2)) over 0 < θ < π.
// The midpoint rule is exact to rounding on so smooth and periodic an integrand.
func scaledBessel(kappa float64) (mean float64) {
	const points = 32
	step := min(math.Pi, 14/math.Sqrt(kappa)) / points
	for k := range points {
		sine := math.Sin((float64(k) + 0.5) * step / 2)
		mean += math.Exp(-2*kappa*sine*sine) * step / math.Pi
	}
	return mean
}

// Sample implements [Sampler].
func (l Magnitude) Sample(y, u []complex128, _ *rand.Rand) error {
	for a := range u {
		part, _ := seen(u[a], l.Real)
		y[a] = complex(cmplx.Abs(part), 0)
	}
	return nil
}

// ValidateData implements [DataValidator].
func (Magnitude) ValidateData(y []complex128) error {
	for a, v := range y {
		if !cmplx.IsNaN(v) && (real(v) < 0 || imag(v) != 0) {
			return badValue(y, a, "a magnitude is real and not negative; give |y|, and not its square or its logarithm")
		}
	}
	return nil
}

// String returns the SPEC.
func (l Magnitude) String() string { return format("magnitude", l.Real) }

// Score implements [Likelihood].
func (l Magnitude) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	return scoreRows(l, g, w, y, z, c)
}

// LogZ implements [Normalizer].
func (l Magnitude) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	return logZRows(l, logZ, y, z, c)
}

// IsReal implements [RealValued].
func (l Magnitude) IsReal() bool { return l.Real }

// RealForm implements [RealFormer].
func (l Magnitude) RealForm() Likelihood { l.Real = true; return l }
