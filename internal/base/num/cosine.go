package num

import "math"

// CosQuarters returns the cosine of k/n right angles, with its zeros and symmetries exact.
func CosQuarters(k, n int) float64 {
	k %= 4 * n
	return math.Sin(math.Pi / 2 * float64(n-min(k, 4*n-k)) / float64(n))
}
