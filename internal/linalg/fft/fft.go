// Package fft computes discrete Fourier transforms in any number of dimensions, in
// O(N log N) at every length.
//
// All arithmetic is done on tiles: a few short sequences side by side, which fit
// in cache and fill vector registers. A long sequence is folded into a matrix,
// whose columns and then rows are transformed tile by tile. A length with a large
// prime factor becomes a convolution of a convenient length.
package fft

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

//go:generate go run -C ../gen ./fft -out ../fft/stage_amd64.s -stubs ../fft/stage_amd64.go -pkg fft

// MinChunk is the fewest points that repay a thread of their own.
const MinChunk = 1 << 12

// Plan holds the tables for one shape. It is safe for concurrent use.
type Plan struct{ method method }

// Transform sets dst_k = Σ_n src_n exp(−2πi·kn/N), with no scaling. dst may be src.
// It allocates nothing, and is not safe for concurrent use.
type Transform func(dst, src []complex128)

type method interface {
	// bind allocates the scratch space of a transform.
	bind(team *parallel.Team) Transform
}

// NewPlan prepares for an array in row-major order, all of whose lengths are positive.
func NewPlan(shape ...int) (*Plan, error) {
	set, err := kernel.Chosen()
	if err != nil {
		return nil, err
	}
	points := 1.0
	for _, length := range shape {
		points *= float64(length)
	}
	// The data, and at worst five times as much in tables and scratch space.
	if err := buffer.Check(16 * 6 * points); err != nil {
		return nil, err
	}
	shape = slices.DeleteFunc(slices.Clone(shape), func(length int) bool { return length == 1 })
	if len(shape) < 2 {
		return &Plan{newVector(int(points), set)}, nil
	}
	return &Plan{newAxes(shape, int(points), set)}, nil
}

// Bind returns a transform that has its own scratch space and runs on the team.
// Its results do not depend on the team's size.
func (p *Plan) Bind(team *parallel.Team) Transform { return p.method.bind(team) }

func newVector(n int, set string) method {
	if radices, ok := factor(n); ok {
		return newFolded(radices, set)
	}
	return newChirp(n, set)
}

// Root returns exp(−2πi·k/n) for 0 ≤ k < n. The angle is reduced in integers to
// within π/4 of an axis, so the error does not grow with it and the axes are exact.
func Root(k, n int) complex128 {
	quarter := (8*k + n) / (2 * n)
	sin, cos := math.Sincos(math.Pi / 2 * (float64(4*k-quarter*n) / float64(n)))
	switch quarter % 4 {
	case 0:
		return complex(cos, 0-sin)
	case 1:
		return complex(0-sin, -cos)
	case 2:
		return complex(-cos, sin)
	}
	return complex(sin, cos)
}

// large allocates an array that is walked with long strides, and so gains from huge pages.
func large(n int) []complex128 {
	words, err := buffer.New(2, n)
	if err != nil {
		panic(err) // NewPlan has seen that it fits
	}
	return buffer.Complex(words)
}
