// Package instance draws random problems whose answer is known.
package instance

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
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

	Profile *stateevo.Profile // if not nil, multiplies the variances of A's blocks

	// Layout is that of x, and may be left zero. With a batch, the problem is the joint one of all its columns.
	Layout denoisers.Layout
}

// SignalLayout returns the layout with its defaults.
func (s Setting) SignalLayout() denoisers.Layout {
	if s.Layout.Shape == nil {
		s.Layout.Shape = []int{s.Cols}
	}
	return denoisers.Layout{Shape: s.Layout.Shape, Batch: cmp.Or(s.Layout.Batch, 1)}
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
	layout := s.SignalLayout()
	if err := buffer.Check(16 * float64(layout.Batch) * (float64(s.Rows) + float64(s.Cols))); err != nil {
		return Instance{}, err
	}
	drawn := Instance{X: make([]complex128, s.Cols*layout.Batch)}
	drawn.Prior, drawn.Noise, drawn.Likelihood, drawn.Shape = s.Prior, s.Noise, s.Likelihood, s.Layout.Shape
	if err := capability.SampleSignal(s.Prior, drawn.X, layout, rng); err != nil {
		return Instance{}, fmt.Errorf("drawing x: %w", err)
	}
	a := matrix{s.Rows, s.Cols, parts, d.words[:s.Rows*s.Cols*parts]}
	if err := s.Matrix.draw(a, rng); err != nil {
		return Instance{}, err
	}
	if s.Profile != nil {
		a.couple(s.Profile)
	}
	if parts == 1 {
		drawn.A, err = linop.NewRealDense(s.Rows, s.Cols, a.words)
	} else {
		drawn.Entries = buffer.Complex(a.words)
		drawn.A, err = linop.NewDense(s.Rows, s.Cols, drawn.Entries)
	}
	if err != nil {
		return Instance{}, err
	}
	var columns [][]complex128
	for x := range slices.Chunk(drawn.X, s.Cols) {
		noise := make([]float64, s.Rows*parts)
		fill(rng, noise, s.Noise/float64(parts))
		columns = append(columns, a.times(x, noise))
	}
	if drawn.Y = columns[0]; len(columns) > 1 {
		joint, _ := reduce.Join(model.Problem(drawn.Problem), columns)
		drawn.Problem = framework.Problem(joint)
	}
	return drawn, drawn.measure(rng)
}

// times returns mx + noise. As in fill, float64() makes the sums the same on every architecture.
func (m matrix) times(x []complex128, noise []float64) []complex128 {
	var support []int
	for i, z := range x {
		if z != 0 {
			support = append(support, i)
		}
	}
	if m.parts == 1 {
		ys := make([]complex128, m.rows)
		for row, y := range noise {
			entries := m.row(row)
			for _, i := range support {
				y += float64(entries[i] * real(x[i]))
			}
			ys[row] = complex(y, 0)
		}
		return ys
	}
	ys := buffer.Complex(noise)
	for row, y := range ys {
		entries := buffer.Complex(m.row(row))
		for _, i := range support {
			e, x := entries[i], x[i]
			y += complex(float64(real(e)*real(x))-float64(imag(e)*imag(x)), float64(real(e)*imag(x))+float64(imag(e)*real(x)))
		}
		ys[row] = y
	}
	return ys
}

// MSE returns Σ|estimate − truth|²/N.
func MSE(estimate, truth []complex128) float64 {
	var sum float64
	for i, x := range truth {
		sum += num.Abs2(estimate[i] - x)
	}
	return sum / float64(len(truth))
}
