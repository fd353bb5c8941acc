package validation

import (
	"fmt"
	"math"
)

// deviations is how many standard errors a mean may stray by chance.
const deviations = 5

// studentDeviations is as unlikely as deviations when the standard error is itself
// estimated from that many trials. It is Student's quantile, to first order.
func studentDeviations(trials int) float64 {
	return deviations * (1 + (deviations*deviations+1)/(4*float64(trials-1)))
}

// comparison is a measured discrepancy. The limits describe large problems and many
// trials, so a correct method can exceed them on small or few ones.
type comparison struct {
	value, limit float64
	certain      bool   // neither size nor chance can explain an excess
	weak         bool   // the limit is so wide that keeping to it shows nothing
	advice       string // what to raise
}

// check records a comparison. A value that is not finite fails, as the largest there is.
func (r *runner) check(name string, c comparison, detail string, args ...any) {
	if !(math.Abs(c.value) <= math.MaxFloat64 && c.limit <= math.MaxFloat64) {
		c = comparison{value: math.MaxFloat64, certain: true}
	}
	exceeded := c.value > c.limit
	check := Check{Name: name, Passed: !exceeded || !c.certain, Value: c.value, Limit: c.limit, Detail: fmt.Sprintf(detail, args...)}
	if check.Inconclusive = check.Passed && (exceeded || c.weak); check.Inconclusive {
		check.Detail += ". " + c.advice
	}
	r.report.Checks = append(r.report.Checks, check)
}

// skip records why a check cannot be made.
func (r *runner) skip(name, reason string) {
	r.report.Checks = append(r.report.Checks, Check{Name: name, Detail: reason, Passed: true, Skipped: true})
}

// raiseSize is the advice for an effect that shrinks as N grows.
func (r *runner) raiseSize(effect string) string {
	advice := fmt.Sprintf("At N = %d %s; raise --n, say to %d", r.N, effect, 4*r.N)
	if r.Alpha < r.safeAlpha {
		advice += fmt.Sprintf(", or --alpha to %g", r.safeAlpha)
	}
	return advice
}
