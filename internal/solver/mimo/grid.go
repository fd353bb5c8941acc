package mimo

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// gridTolerance is how far a point may be from its place, in spacings, and its weight from the others', relatively.
const gridTolerance = 1e-6

// Grid is a prior of equally likely points: Gain times the square grid of unit power.
type Grid struct {
	Side int
	Gain complex128
}

// GridOf reports whether the parts of a prior make one, in any order, scale and rotation.
func GridOf(parts []denoisers.Component) (Grid, bool) {
	side := int(math.Round(math.Sqrt(float64(len(parts)))))
	if side < 2 || side*side != len(parts) {
		return Grid{}, false
	}
	corner := slices.MaxFunc(parts, func(a, b denoisers.Component) int { return cmp.Compare(cmplx.Abs(a.Mean), cmplx.Abs(b.Mean)) }).Mean
	middle, taken := float64(side-1)/2, make([]bool, len(parts))
	for _, part := range parts {
		place := (part.Mean/corner + 1) * complex(middle, middle)
		re, im := math.Round(real(place)), math.Round(imag(place))
		onGrid := cmplx.Abs(place-complex(re, im)) < gridTolerance && min(re, im) >= 0 && max(re, im) < float64(side)
		if !onGrid || taken[int(re)*side+int(im)] || part.Var != 0 || math.Abs(part.Weight*float64(len(parts))-1) > gridTolerance {
			return Grid{}, false
		}
		taken[int(re)*side+int(im)] = true
	}
	outermost := Levels(side)[side-1]
	return Grid{side, corner / complex(outermost, outermost)}, true
}

// Posterior returns the mean and variance of each entry of x, for one problem under the grid.
func (g Grid) Posterior(ctx context.Context, h, y []complex128, noise float64) (mean []complex128, variance []float64, err error) {
	m, n := len(y), len(h)/len(y)
	if err := Check(m, n, g.Side, 1); err != nil {
		return nil, nil, err
	}
	p := &single{Grid: g, problem: Vector{H: num.Map(h, func(z complex128) complex128 { return g.Gain * z }), Y: y, Noise: noise}}
	err = New(m, n, g.Side, DefaultBranches).Run(ctx, p, 0, 1)
	return p.mean, p.variance, err
}

// single is a stack of one problem.
type single struct {
	Grid
	problem  Vector
	mean     []complex128
	variance []float64
}

func (s *single) Vector(int) Vector { return s.problem }

func (s *single) Answer(_ int, logits []float64, fault error) error {
	levels := Levels(s.Side)
	moments := func(logits []float64) (mean, variance float64) {
		total := floats.LogSumExp(logits)
		weights := num.Map(logits, func(logit float64) float64 { return math.Exp(logit - total) })
		mean = floats.Dot(weights, levels) / floats.Sum(weights)
		for k, level := range levels {
			variance += weights[k] * (level - mean) * (level - mean)
		}
		return mean, variance
	}
	for symbol := range slices.Chunk(logits, 2*s.Side) {
		re, reVariance := moments(symbol[:s.Side])
		im, imVariance := moments(symbol[s.Side:])
		s.mean, s.variance = append(s.mean, s.Gain*complex(re, im)), append(s.variance, num.Abs2(s.Gain)*(reVariance+imVariance))
	}
	return fault
}
