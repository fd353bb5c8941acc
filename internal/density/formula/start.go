package formula

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/expression"
)

// A parameter may be a pure number, a length, a rate, a variance or a precision.
var unitPowers = []float64{0, 1, -1, 2, -2}

// Start searches for values at which the formula is a density, and then brings its
// power as near to the given one as the units of the parameters allow. Values that
// are NaN are free, and spell words a set of values for an error.
func (f Formula) Start(given []float64, power float64, spell func(values []float64) string) ([]float64, error) {
	if values, err := f.start(given, power, f.Trial, spell); err == nil {
		return values, nil
	}
	return f.start(given, power, f.Density, spell)
}

func (f Formula) start(given []float64, power float64, integrate func([]float64) (density.Density, error), spell func([]float64) string) ([]float64, error) {
	const mostTries = 40
	free, unit := density.LeftOut(given), math.Sqrt(power)
	var values []float64
	var refusal error
	miss := math.Inf(1) // the log of the power over that which is wanted
	consider := func(next []float64) {
		d, err := integrate(next)
		if err != nil {
			refusal = cmp.Or(refusal, fmt.Errorf("no start was found for what is to be learned; as %s, %w", spell(next), err))
			return
		}
		mean, variance := d.Moments()
		if off := math.Log((variance + num.Abs2(mean)) / power); math.Abs(off) < math.Abs(miss) {
			values, miss = next, off
		}
	}
	for try := 0; values == nil && try < min(1<<(2*min(len(free), 4)), mostTries); try++ {
		next := slices.Clone(given)
		for j, k := range free {
			// Unequal values keep two modes apart, and one below 1 suits a weight.
			next[k] = [...]float64{0.9, 3.3, 0.3, -0.6}[(try+j*(try/4)+j/2*(try/16))%4] / (1 + 0.25*float64(j))
		}
		if n := len(f.Named); slices.Contains(free, n) || slices.Contains(free, n+1) {
			next[n], next[n+1] = density.StartRange(given[n], given[n+1], power)
		}
		consider(next)
	}
	if values == nil {
		return nil, refusal
	}
	if free = slices.DeleteFunc(free, func(k int) bool { return k >= len(f.Named) }); len(free) == 0 {
		return values, nil
	}
	if powers := f.dimensions(values, free); powers != nil {
		consider(rescaled(values, powers, math.Exp(-miss/2)))
	}
	for _, k := range free {
		from := values
		for j := 1; j < len(unitPowers) && math.Abs(miss) > 3; j++ {
			next := slices.Clone(from)
			next[k] *= math.Pow(unit, unitPowers[j])
			consider(next)
		}
	}
	return values, nil
}

func rescaled(values, powers []float64, factor float64) []float64 {
	next := slices.Clone(values)
	for k, power := range powers {
		next[k] *= math.Pow(factor, power)
	}
	return next
}

// dimensions returns the power of x's unit in each value, such that a change of unit
// changes logp by a constant alone. It returns nil if the free values cannot do that.
func (f Formula) dimensions(values []float64, free []int) []float64 {
	const factor, mostFree = 1.37, 5
	before, err := f.compile(values)
	if err != nil || len(free) > mostFree {
		return nil
	}
	at := func(logp *expression.Term, x complex128) float64 {
		if f.Real {
			x = complex(real(x), 0)
		}
		return logp.At(&expression.Point{Re: real(x), Im: imag(x), R: math.Hypot(real(x), imag(x))})
	}
	for code := 1; code < int(math.Pow(float64(len(unitPowers)), float64(len(free)))); code++ {
		powers, rest := make([]float64, len(values)), code
		for _, k := range free {
			powers[k], rest = unitPowers[rest%len(unitPowers)], rest/len(unitPowers)
		}
		after, err := f.compile(rescaled(values, powers, factor))
		if err != nil {
			return nil
		}
		var changes []float64
		for _, x := range []complex128{0.05 + 0.02i, 0.2 - 0.1i, 0.45 + 0.3i, 0.8 + 0.1i, 1.7 - 1i, 3 + 2i, -0.1 + 0.3i, -0.7 - 0.2i, -2 + 1i} {
			if was, is := at(before, x), at(after, factor*x); density.HasDensity(was) || density.HasDensity(is) {
				changes = append(changes, is-was)
			}
		}
		if len(changes) > 1 && slices.Max(changes)-slices.Min(changes) < 1e-9 {
			return powers
		}
	}
	return nil
}
