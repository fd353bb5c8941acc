package denoisers

import (
	"fmt"
	"math"
)

// builtin is what every prior in this package offers.
type builtin interface {
	Prior
	Validator
	Sampler
	Normalizer
	RealValued
	fmt.Stringer
}

var realParam = Param{Name: "real", Summary: "true puts the prior on the real line", Default: "false"}

// check guards a call on vectors that must all have length n.
func check[P Validator](prior P, n int, others ...int) error {
	for _, length := range others {
		if length != n {
			return fmt.Errorf("r has %d entries, but another argument has %d", n, length)
		}
	}
	return prior.Validate()
}

// logAdd returns log(e^a + e^b).
func logAdd(a, b float64) float64 {
	high, low := max(a, b), min(a, b)
	if math.IsInf(low, -1) {
		return high
	}
	return high + math.Log1p(math.Exp(low-high))
}
