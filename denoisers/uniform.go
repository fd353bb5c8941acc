package denoisers

import (
	"fmt"
	"math"
	"sync"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/table"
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

func (uniformShape) movesEdge([]float64) bool { return true }

func (uniformShape) spec(values []float64) string {
	return "uniform:min=" + formatFree(values[0]) + ",max=" + formatFree(values[1])
}

func (uniformShape) start(values []float64, power float64) ([]float64, error) {
	lo, hi := density.StartRange(values[0], values[1], power)
	return []float64{lo, hi}, nil
}

var unitInterval = sync.OnceValues(func() (*table.Table, error) {
	return table.Tabulate(&table.Fitter{OnLine: true, Sign: 1, Landmarks: []float64{1}, Logp: func(u float64) float64 { return math.Log(num.Indicator(u < 1)) }})
})

// density measures from the end that is nearer to zero, where a spike needs every digit.
func (uniformShape) density(values []float64) (density.Density, error) {
	lo, hi := values[0], values[1]
	switch {
	case !(lo < hi):
		return nil, density.OrderError(lo, hi)
	case checkScale(hi-lo) != nil:
		return nil, fmt.Errorf("max − min must be from %g to %g, not %g", tinyScale, hugeScale, hi-lo)
	}
	flat, err := unitInterval()
	if math.Abs(hi) < math.Abs(lo) {
		return table.Placed{Table: flat, Shift: hi, Scale: lo - hi, Lo: lo, Hi: hi}, err
	}
	return table.Placed{Table: flat, Shift: lo, Scale: hi - lo, Lo: lo, Hi: hi}, err
}
