// Package holdout holds measurements out of a solve, and judges how well it predicts them.
package holdout

import (
	"math/rand/v2"
	"slices"
)

const (
	// Share is how many lines of samples there are for each that a fold holds out.
	Share = 10

	mostHeld = 2048 // samples in a fold

	// Folds are added until fewestHeld lines have been held out.
	fewestHeld = 30
	mostFolds  = 4

	// Where the density is above this, too few samples are missing to matter.
	mostHeldDensity = 0.9
)

// Fold is some rows that are held out, in rising order. The zero Fold holds nothing out.
type Fold struct {
	Rows    []int
	Weights []float64 // how many missing rows each stands for

	ends   [2]int      // the rows outside this range are at the ends of a record, unless it is empty
	beyond map[int]int // how many samples are missing before the first row, and after the last
}

// Shuffled returns 0 to n−1, in an order that is the same in every call.
func Shuffled(n int) []int { return rand.New(rand.NewPCG(1, 1)).Perm(n) }

// Of returns the fold of some rows.
func Of(rows []int) Fold { return Fold{Rows: slices.Sorted(slices.Values(rows))} }

// pick returns the fold of the rows that stand for any, among those around which samples are missing.
func pick(density []float64, standsFor func(row int) float64) (f Fold) {
	for a, d := range density {
		if d >= mostHeldDensity {
			continue
		}
		if count := standsFor(a); count > 0 {
			f.Rows, f.Weights = append(f.Rows, a), append(f.Weights, count*(1-d)/d)
		}
	}
	return f
}

// phase spreads the folds over the places that one leaves.
func phase(fold int) int { return (4 + 3*fold) % Share }

// Lines holds out whole lines, spread evenly over the rows. It returns none if there are too few.
func Lines(line []int, density []float64) (folds []Fold) {
	var lines []int
	var missing float64
	for a, d := range density {
		if d < mostHeldDensity {
			lines = append(lines, line[a])
		}
		missing += (1 - d) / d
	}
	samples := len(lines)
	slices.Sort(lines)
	if lines = slices.Compact(lines); len(lines) < Share {
		return nil
	}
	step := max(Share, min(samples/mostHeld, len(lines)/fewestHeld))
	for k := 0; k < mostFolds && k*(len(lines)/step) < fewestHeld; k++ {
		f := pick(density, func(a int) float64 {
			if at, _ := slices.BinarySearch(lines, line[a]); at%step == phase(k) {
				return 1
			}
			return 0
		})
		var total float64
		for _, weight := range f.Weights {
			total += weight
		}
		for j := range f.Weights {
			f.Weights[j] *= missing / total
		}
		folds = append(folds, f)
	}
	return folds
}

// Record is Lines for samples at these places in a record of length n. Each of the samples
// at its ends is held out in some fold: the record has to be extrapolated there, and that is
// where a decay has most of its error.
func Record(places []int, density []float64, n int) (folds []Fold) {
	last, ends := len(places)-1, min(2*mostFolds, len(places)/(4*mostFolds)*mostFolds)
	for k := range mostFolds {
		f := pick(density, func(a int) float64 {
			switch atEnd := min(a, last-a) < ends; {
			case atEnd && a%mostFolds == k:
				return mostFolds / 2 // a quarter is held out at once, which about doubles the errors
			case !atEnd && a%Share == phase(k):
				return Share
			}
			return 0
		})
		if f.ends = [2]int{ends, len(places) - ends}; ends > 0 {
			f.beyond = map[int]int{0: places[0], last: n - 1 - places[last]}
		}
		if f.Rows != nil {
			folds = append(folds, f)
		}
	}
	return folds
}
