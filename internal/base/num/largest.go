package num

import (
	"cmp"
	"slices"
)

// Largest returns the count indices below n that have the highest scores, highest first.
func Largest(n, count int, score func(int) float64) (best []int) {
	for i := range n {
		if len(best) < count || score(i) > score(best[count-1]) {
			at, _ := slices.BinarySearchFunc(best, i, func(a, b int) int { return cmp.Compare(score(b), score(a)) })
			best = slices.Insert(best, at, i)
			best = best[:min(len(best), count)]
		}
	}
	return best
}
