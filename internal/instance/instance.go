// Package instance draws random problems whose answer is known.
package instance

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/buffer"
	"github.com/cbamp/cbamp/internal/num"
)

// Prior is a prior that can be drawn from.
type Prior interface {
	denoisers.Prior
	denoisers.Sampler
}

// Instance is a problem together with the x that made it.
type Instance struct {
	framework.Problem
	Entries []complex128 // of A, in row-major order
	X       []complex128
}

// Draw returns y = Ax + w with independent A_ai ~ CN(0, 1/cols) and w_a ~ CN(0, noise).
func Draw(rng *rand.Rand, rows, cols int, prior Prior, noise float64) (Instance, error) {
	words, err := buffer.New(rows, cols, 2)
	if err != nil {
		return Instance{}, fmt.Errorf("a %d×%d matrix: %w", rows, cols, err)
	}
	entries := buffer.Complex(words)
	a, err := linop.NewDense(rows, cols, entries)
	if err != nil {
		return Instance{}, err
	}
	x, y := make([]complex128, cols), make([]complex128, rows)
	if err := prior.Sample(x, rng); err != nil {
		return Instance{}, err
	}
	fill(rng, entries, 1/float64(cols))
	fill(rng, y, noise)
	for row := range y {
		for i, e := range entries[row*cols:][:cols] {
			y[row] += e * x[i]
		}
	}
	return Instance{framework.Problem{A: a, Y: y, Prior: prior, Noise: noise}, entries, x}, nil
}

func fill(rng *rand.Rand, z []complex128, variance float64) {
	deviation := math.Sqrt(variance / 2)
	for i := range z {
		z[i] = complex(deviation*rng.NormFloat64(), deviation*rng.NormFloat64())
	}
}

// MSE returns Σ|estimate − truth|²/N.
func MSE(estimate, truth []complex128) float64 {
	var sum float64
	for i, x := range truth {
		sum += num.Abs2(estimate[i] - x)
	}
	return sum / float64(len(truth))
}
