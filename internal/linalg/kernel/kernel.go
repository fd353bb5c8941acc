// Package kernel computes the four matrix products of a CB-AMP iteration in one
// pass over a dense matrix, without storing |A|².
//
// Rows are taken in blocks of four or eight. One step computes a block's forward
// products and, in the same loop, the adjoint products of the block before it, which
// is still in cache. So memory is never left idle. Passes go down and up by turns,
// so that each begins on what the last one left in cache.
package kernel

import (
	"fmt"
	"os"
	"strings"
)

//go:generate go run -C ../gen ./kernel -out ../kernel/step_amd64.s -stubs ../kernel/step_amd64.go -pkg kernel
//go:generate go run -C ../gen ./neon ../kernel/step_arm64

// Variable is the environment variable that overrides the choice of kernel.
const Variable = "CBAMP_KERNEL"

const (
	mostRows  = 8  // in a block
	lineBytes = 64 // a cache line, the assembly's unit of work
)

// word is a number as it is stored: a real entry, or half of a complex one.
type word interface{ float32 | float64 }

// A kind of step suits a matrix and the vectors that it meets.
const (
	complexKind = iota
	mixedKind   // a real matrix with complex vectors
	realKind    // all real, so the imaginary parts are left alone
	kinds
)

// The halves of a step. The first step of a pass has no use for one, and the last for the other.
const (
	forwardHalf = 1 << iota
	adjointHalf

	// refetch is a hint to prefetch the rows behind as well. That repays if they are not
	// aligned, since a load is slow when it spans two cache lines that it has to wait for.
	refetch
)

// assembly is a step over one or more cells; see [layout]. From one to the next, ahead
// and behind move by rowStride bytes, and in and out by cellStride.
//
// At each cell it takes the next entry of fetch, and prefetches the block's share of
// the cell that lies that many bytes on.
type assembly[T word] func(ahead, behind *T, sums *[mostRows][3][4]float64, factors *[mostRows][3]T,
	in, out *T, rowBytes, rowStride, cellStride, cells, halves int, fetch *int)

// implementation is one instruction set's steps; the portable one has none.
type implementation struct {
	name   string
	rows   int // in a block: as many as the registers hold, since each block reloads the vectors
	bytes  int // in a register
	double [kinds]assembly[float64]
	linear [kinds]assembly[float64] // those, without the products with |A|² where that is faster
	single [kinds]assembly[float32]
	read   func(words *float64, streamBytes, streams int) uint64 // see readLines
}

var implementations = append(accelerated(), implementation{name: "portable", rows: 4})

// Names lists the kernels that this processor can run, fastest first.
func Names() []string {
	names := make([]string, len(implementations))
	for i, impl := range implementations {
		names[i] = impl.name
	}
	return names
}

// Chosen names the instruction set to use, so that [Variable] governs the assembly
// of other packages too.
func Chosen() (string, error) {
	impl, err := choose()
	return impl.name, err
}

func choose() (implementation, error) {
	want := strings.TrimSpace(os.Getenv(Variable))
	for _, impl := range implementations {
		if want == "" || strings.EqualFold(want, impl.name) {
			return impl, nil
		}
	}
	return implementation{}, fmt.Errorf("%s is %q, but the kernels that can run here are: %s",
		Variable, want, strings.Join(Names(), ", "))
}
