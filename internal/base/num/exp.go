package num

import "math"

// LogAdd returns log(e^a + e^b).
func LogAdd(a, b float64) float64 {
	high, low := max(a, b), min(a, b)
	if math.IsInf(low, -1) {
		return high
	}
	return high + math.Log1p(math.Exp(low-high))
}

// powersOfTwo holds the bits of 2^(j/256).
var powersOfTwo = func() (table [256]uint64) {
	for j := range table {
		table[j] = math.Float64bits(math.Exp2(float64(j) / 256))
	}
	return table
}()

// Decay returns exp(−q) to 3e-13 for q > −700, and 0 for q ≥ 708 or NaN. Unlike
// math.Exp it is inlined, which keeps a loop's sums in registers.
func Decay(q float64) float64 {
	if q < 708 {
		const rounder, step = 3 << 51, math.Ln2 / 256 // adding rounder leaves an integer in the low bits
		t := rounder - q*(1/step)
		n, f := math.Float64bits(t), (rounder-t)*step-q
		return math.Float64frombits(powersOfTwo[uint8(n)]+n>>8<<52) * (1 + f + f*f*(0.5+f*(1.0/6)))
	}
	return 0
}
