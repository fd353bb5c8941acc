package main

import (
	"math"

	"github.com/cbamp/cbamp/framework/linop"
)

// blur is Gaussian, with a standard deviation of one pixel. What lies beyond the edges is dark.
func blur(side int) (*linop.Sparse, error) {
	starts, columns, entries := []int{0}, []int{}, []float64{}
	for i := range side * side {
		for u := max(i/side-3, 0); u <= min(i/side+3, side-1); u++ {
			for v := max(i%side-3, 0); v <= min(i%side+3, side-1); v++ {
				distance := math.Hypot(float64(u-i/side), float64(v-i%side))
				columns, entries = append(columns, u*side+v), append(entries, math.Exp(-distance*distance/2)/(2*math.Pi))
			}
		}
		starts = append(starts, len(columns))
	}
	return linop.NewRealSparse(side*side, side*side, starts, columns, entries)
}

// projections are parallel beams at side/3 angles. A pixel is shared between the two nearest detectors.
func projections(side int) (*linop.Sparse, error) {
	starts, columns, entries := []int{0}, []int{}, []float64{}
	angles, middle := side/3, float64(side-1)/2
	for ray := range angles * side {
		sin, cos := math.Sincos(math.Pi * float64(ray/side) / float64(angles))
		for i := range side * side {
			across := (float64(i/side)-middle)*cos + (float64(i%side)-middle)*sin
			if share := 1 - math.Abs(across-(float64(ray%side)-middle)); share > 0 {
				columns, entries = append(columns, i), append(entries, share/math.Sqrt(float64(angles*side)))
			}
		}
		starts = append(starts, len(columns))
	}
	return linop.NewRealSparse(angles*side, side*side, starts, columns, entries)
}
