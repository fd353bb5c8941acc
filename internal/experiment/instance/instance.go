// Package instance draws random problems whose answer is known.
package instance

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/likelihood"
)

// Setting is a distribution of problems y = Ax + w, with independent
// w_a ~ CN(0, Noise). Under a real prior, A and w are real. With a Likelihood,
// y is its measurement of Ax + w.
type Setting struct {
	Rows, Cols int
	Prior      denoisers.Prior
	Noise      float64
	Matrix     Ensemble
	Likelihood likelihood.Likelihood
}

// Rows returns the number of measurements nearest to αN, and at least one.
func Rows(alpha float64, n int) int { return int(min(max(1, math.Round(alpha*float64(n))), 1e15)) }

// Instance is a problem together with the x that made it.
type Instance struct {
	framework.Problem
	Entries []complex128 // of A, in row-major order; nil if A is real
	X       []complex128

	// Ambiguity is left out of the errors in a Trace. Draw does not set it.
	Ambiguity Ambiguity
}

// Stream returns a generator that depends on the seed and the label alone.
func Stream(seed uint64, label string) *rand.Rand {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", seed, label))
	return rand.New(rand.NewPCG(binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:])))
}

// Draw returns an instance with a Gaussian matrix of its own.
func Draw(rng *rand.Rand, rows, cols int, prior denoisers.Prior, noise float64) (Instance, error) {
	return new(Drawer).Draw(rng, Setting{Rows: rows, Cols: cols, Prior: prior, Noise: noise})
}

// Drawer draws one instance after another into the same memory.
type Drawer struct{ words []float64 }

// Draw returns an instance whose matrix lasts until the next call.
func (d *Drawer) Draw(rng *rand.Rand, s Setting) (Instance, error) {
	parts := 2
	if capability.IsReal(s.Prior) {
		parts = 1
	}
	var err error
	if float64(s.Rows)*float64(s.Cols)*float64(parts) > float64(len(d.words)) {
		if d.words, err = buffer.New(s.Rows, s.Cols, parts); err != nil {
			return Instance{}, fmt.Errorf("a %d×%d matrix: %w", s.Rows, s.Cols, err)
		}
	}
	drawn := Instance{X: make([]complex128, s.Cols)}
	drawn.Y, drawn.Prior, drawn.Noise, drawn.Likelihood = make([]complex128, s.Rows), s.Prior, s.Noise, s.Likelihood
	if err := capability.Sample(s.Prior, drawn.X, rng); err != nil {
		return Instance{}, fmt.Errorf("drawing x: %w", err)
	}
	words, noise := d.words[:s.Rows*s.Cols*parts], make([]float64, s.Rows*parts)
	if err := s.Matrix.draw(matrix{s.Rows, s.Cols, parts, words}, rng); err != nil {
		return Instance{}, err
	}
	fill(rng, noise, s.Noise/float64(parts))

	var support []int
	for i, x := range drawn.X {
		if x != 0 {
			support = append(support, i)
		}
	}
	// As in fill, float64() makes the sums the same on every architecture.
	if parts == 1 {
		for row, y := range noise {
			entries := words[row*s.Cols:][:s.Cols]
			for _, i := range support {
				y += float64(entries[i] * real(drawn.X[i]))
			}
			drawn.Y[row] = complex(y, 0)
		}
		drawn.A, err = linop.NewRealDense(s.Rows, s.Cols, words)
		return drawn, cmp.Or(err, drawn.measure(rng))
	}
	drawn.Entries = buffer.Complex(words)
	for row, y := range buffer.Complex(noise) {
		entries := drawn.Entries[row*s.Cols:][:s.Cols]
		for _, i := range support {
			e, x := entries[i], drawn.X[i]
			y += complex(float64(real(e)*real(x))-float64(imag(e)*imag(x)), float64(real(e)*imag(x))+float64(imag(e)*real(x)))
		}
		drawn.Y[row] = y
	}
	drawn.A, err = linop.NewDense(s.Rows, s.Cols, drawn.Entries)
	return drawn, cmp.Or(err, drawn.measure(rng))
}

// MSE returns Σ|estimate − truth|²/N.
func MSE(estimate, truth []complex128) float64 {
	var sum float64
	for i, x := range truth {
		sum += num.Abs2(estimate[i] - x)
	}
	return sum / float64(len(truth))
}
