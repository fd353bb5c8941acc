package num

// Map returns f of each value.
func Map[T, U any](values []T, f func(T) U) []U {
	out := make([]U, len(values))
	for k, v := range values {
		out[k] = f(v)
	}
	return out
}

// Counting returns 1 to n.
func Counting(n int) []float64 {
	numbers := make([]float64, n)
	for k := range numbers {
		numbers[k] = float64(k + 1)
	}
	return numbers
}

// Average returns the mean of the values, even if their sum would overflow.
func Average(values []float64) (mean float64) {
	for _, v := range values {
		mean += v / float64(len(values))
	}
	return mean
}

// Power returns the mean of |z|².
func Power(z []complex128) float64 { return Average(Map(z, Abs2)) }
