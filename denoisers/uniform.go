package denoisers

import (
	"fmt"
	"math"
	"sync"
)

var uniformFamily = Family{
	Name:    "uniform",
	Summary: "real, and equally likely anywhere from min to max",
	Params: []Param{
		{Name: "min", Summary: "the least value", Default: learn},
		{Name: "max", Summary: "the greatest value", Default: learn},
		rhoParam, alwaysRealParam,
	},
	New: func(args *Args) (Prior, error) {
		return newOnLine(args, uniformShape{}, readFree(args, "min"), readFree(args, "max"))
	},
}

type uniformShape struct{}

func (uniformShape) names() []string { return []string{"min", "max"} }

func (uniformShape) onLine() bool { return true }

func (uniformShape) spec(values []float64) string {
	return "uniform:min=" + formatFree(values[0]) + ",max=" + formatFree(values[1])
}

func (uniformShape) start(values []float64, power float64) ([]float64, error) {
	lo, hi := startRange(values[0], values[1], power)
	return []float64{lo, hi}, nil
}

// startRange fills in the ends that are NaN, wide enough for a flat density of that power.
func startRange(lo, hi, power float64) (float64, float64) {
	reach := 2 * math.Sqrt(power)
	lo = orElse(lo, min(-reach, orElse(hi, 0)-reach))
	return lo, orElse(hi, max(reach, lo+reach))
}

var unitInterval = sync.OnceValues(func() (*radialTable, error) {
	return tabulate(&fitter{onLine: true, sign: 1, landmarks: []float64{1}, logp: func(u float64) float64 { return math.Log(truth(u < 1)) }})
})

// density measures from the end that is nearer to zero, where a spike needs every digit.
func (uniformShape) density(values []float64) (density, error) {
	lo, hi := values[0], values[1]
	switch {
	case !(lo < hi):
		return nil, errOrder(lo, hi)
	case checkScale(hi-lo) != nil:
		return nil, fmt.Errorf("max − min must be from %g to %g, not %g", tinyScale, hugeScale, hi-lo)
	}
	table, err := unitInterval()
	if math.Abs(hi) < math.Abs(lo) {
		return placed{table, hi, lo - hi, lo, hi}, err
	}
	return placed{table, lo, hi - lo, lo, hi}, err
}
