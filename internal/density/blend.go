package density

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Blend is the running mean and variance of weighted parts. Updating them part by
// part, as in West's algorithm, keeps a variance far below |mean|² exact.
type Blend struct {
	Total   float64
	Mean    complex128
	Scatter float64 // total × variance
}

// Add takes in one more part.
func (b *Blend) Add(weight float64, mean complex128, variance float64) {
	if weight == 0 {
		return
	}
	before, step := b.Total, mean-b.Mean
	b.Total += weight
	share := weight / b.Total
	b.Mean += num.Scale(share, step)
	b.Scatter += weight*variance + share*before*real(step)*real(step) + share*before*imag(step)*imag(step)
}

// Variance is that of all the parts together.
func (b *Blend) Variance() float64 { return min(b.Scatter/b.Total, math.MaxFloat64) }
