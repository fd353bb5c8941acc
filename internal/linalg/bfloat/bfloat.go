// Package bfloat keeps a copy of a dense matrix in 16 bits a number, and multiplies by it.
// A pass over the copy moves a quarter of the bytes, and does its sums in single precision.
//
// A number is the upper half of a float32, as in bfloat16, so that a shift widens two. IEEE's half
// precision is finer, but on some processors converting it takes longer than the products.
//
// The copy is a list of tiles, those of a group of four rows one after another. A tile has
// eight pairs for each row: eight complex entries, or a real row's entries k and k+8.
// Zeros fill the tiles at the edges.
package bfloat

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

//go:generate go run -C ../gen ./bfloat -out ../bfloat/code_amd64.s -stubs ../bfloat/code_amd64.go -pkg bfloat

// Rounding is the mean power of an entry's error, relative to its own: 2⁻¹⁴/12 times the mean
// of 1/m², for a significand m whose logarithm is uniform.
const Rounding = 2.75e-6

const (
	groupRows = 4
	rowPairs  = 8 // in a tile
	tilePairs = groupRows * rowPairs
)

// The kinds of product.
const (
	complexKind = iota
	mixedKind   // a real matrix with complex vectors
	realKind    // all real
)

// code is the assembly of an instruction set. Without any, the twins in portable.go do the work.
type code struct {
	step  [3]stepCode     // by kind
	write [2][2]writeCode // for a complex and a real matrix, in row and in column order

	split, join planesCode
}

var portable = &code{}

// chosenCode follows the choice of kernel, so that [kernel.Variable] can rule it out.
func chosenCode() *code {
	if name, err := kernel.Chosen(); err != nil || name == "portable" || accelerated == nil {
		return portable
	}
	return accelerated
}

// Vectorised reports whether there is assembly for this processor. Without it the copy is slower than A.
func Vectorised() bool { return chosenCode() != portable }

// Matrix is the copy. Once written, any number of sweeps may share it.
type Matrix struct {
	rows, cols int
	isComplex  bool
	code       *code

	tileCols, tiles int // in a tile, and in a group
	groupPairs      int
	pairs           []uint32
	release         func()

	units []float64 // what a 1 stands for in each row
}

// New returns room for a copy of a, which the caller must Release; or nil if memory is short.
func New(a kernel.Stored) *Matrix {
	m := &Matrix{rows: a.Rows, cols: a.Cols, isComplex: a.Complex, code: chosenCode(), tileCols: 2 * rowPairs}
	if a.Complex {
		m.tileCols /= 2
	}
	m.tiles = ceilDiv(a.Cols, m.tileCols)
	if m.groupPairs = m.tiles * tilePairs; a.ByColumn {
		m.groupPairs = (m.tiles | 1) * tilePairs // or the groups, written in turns, would compete for one set of the cache
	}
	if m.pairs, m.release = buffer.Spare(ceilDiv(a.Rows, groupRows) * m.groupPairs); m.pairs == nil {
		return nil
	}
	m.units = make([]float64, a.Rows)
	return m
}

// Release gives the memory back. No sweep may run after it.
func (m *Matrix) Release() {
	m.pairs = nil
	m.release()
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// from returns a group's tiles, from the given one on.
func (m *Matrix) from(group, tile int) []uint32 {
	return m.pairs[group*m.groupPairs:][tile*tilePairs : m.tiles*tilePairs]
}

// leastHigh stands in for a high number that is smaller, or the low one would make it subnormal, and slow.
const leastHigh = 0x1p-60

// pack rounds two finite numbers into a pair. The high one is read with the low one's bits still in it.
func pack(low, high float32) uint32 {
	const half, sign = 1 << 15, 1 << 31
	bits, rest := (math.Float32bits(low)+half)>>16, math.Float32bits(high)
	rest = rest&sign | max(rest&^sign, math.Float32bits(leastHigh))
	return (rest+half-bits)&^0xffff | bits
}

func unpack(pair uint32) (low, high float32) {
	return math.Float32frombits(pair << 16), math.Float32frombits(pair)
}
