package num

// Product returns the number of entries in an array with these lengths.
func Product(shape []int) int {
	n := 1
	for _, length := range shape {
		n *= length
	}
	return n
}
