package num

// Indicator is 1 if b holds, and otherwise 0.
func Indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
