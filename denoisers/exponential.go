package denoisers

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/density"
)

var exponentialFamily = Family{
	Name:    "exponential",
	Summary: "real and not negative, with a density proportional to exp(−x/scale)",
	Params:  []Param{{Name: "scale", Summary: "the mean", Default: learn}, rhoParam, alwaysRealParam},
	New: func(args *Args) (Prior, error) {
		return newOnLine(args, exponentialShape{}, readFree(args, "scale"))
	},
}

var alwaysRealParam = Param{Name: "real", Summary: "the prior is always on the real line", Default: "true"}

// newOnLine makes a prior that has no form on the plane.
func newOnLine(args *Args, s shape, values ...float64) (Prior, error) {
	if !args.Bool("real") {
		return nil, fmt.Errorf("it lies on the real line, even with complex A and y, so leave out real=false; for a density on the plane, use %s", formulaFamily.Name)
	}
	p, err := newParametric(s, values)
	return withSpike(args, p), err
}

func checkScale(scale float64) error {
	if !(scale >= tinyScale && scale <= hugeScale) {
		return fmt.Errorf("scale must be positive, from %g to %g, not %g", tinyScale, hugeScale, scale)
	}
	return nil
}

type exponentialShape struct{}

func (exponentialShape) names() []string { return []string{"scale"} }

func (exponentialShape) onLine() bool { return true }

func (exponentialShape) spec(values []float64) string {
	return "exponential:scale=" + formatFree(values[0])
}

func (exponentialShape) start(values []float64, power float64) ([]float64, error) {
	return []float64{density.OrElse(values[0], math.Sqrt(power/2))}, nil
}

func (exponentialShape) density(values []float64) (density.Density, error) {
	return exponential{values[0]}, checkScale(values[0])
}

type exponential struct{ scale float64 }

func (e exponential) Moments() (mean complex128, variance float64) {
	return complex(e.scale, 0), e.scale * e.scale
}

func (e exponential) Draw(rng *rand.Rand) complex128 { return complex(e.scale*rng.ExpFloat64(), 0) }

// Posterior is a Gaussian about R − Σ/2b, cut off at zero.
func (e exponential) Posterior(r complex128, sigma float64) density.Posterior {
	x, unit, threshold := real(r), math.Sqrt(sigma), sigma/(2*e.scale)
	a, gap := x/unit, (x-threshold)/unit
	if gap < -1e8 { // the prior, tilted by exp(2Rx/Σ)
		shrink := 1 / (1 - x/threshold)
		mean := e.scale * shrink
		return density.Posterior{Mean: complex(mean, 0), Variance: mean * mean, LogZ: math.Log(shrink) - a*a, Evidence: math.Log(shrink)}
	}
	mass, mean, variance := halfLine(max(-gap, -30))
	logFactor := math.Log(mass) + math.Log(unit/e.scale)
	p := density.Posterior{Mean: complex(max(mean*unit, x-threshold), 0), Variance: variance * sigma, LogZ: logFactor - a*a, Evidence: logFactor}
	if gap > 0 {
		p.LogZ, p.Evidence = logFactor-(x-threshold/2)/e.scale, logFactor+gap*gap
	}
	return p
}
