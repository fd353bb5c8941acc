// Package kernel computes the four matrix products of a CB-AMP iteration in one
// pass over a dense matrix, without storing |A|².
//
// Rows are taken in blocks of four. One step computes a block's forward products
// and, in the same loop, the adjoint products of the block before it, which is
// still in cache. So arithmetic overlaps the wait for memory. Steps run
// left and right by turns, and passes down and up, so that each begins on the
// data that the last one left in cache.
package kernel

import (
	"fmt"
	"os"
	"strings"
)

//go:generate go run -C gen . -out ../step_amd64.s -stubs ../step_amd64.go -pkg kernel

// Variable is the environment variable that overrides the choice of kernel.
const Variable = "CBAMP_KERNEL"

const (
	blockRows = 4
	lineWords = 8 // float64s in a cache line, the assembly's unit of work
)

// table holds three quantities for each row of a block, in four lanes each.
type table = [blockRows][3][4]float64

type assembly func(ahead, behind *[blockRows]*float64, sums, factors *table, in, out *float64, planeBytes, start, stop, stride int)

// implementation is one instruction set's pair of steps; the portable one has none.
type implementation struct {
	name          string
	complex, real assembly
}

var implementations = append(accelerated(), implementation{name: "portable"})

// Names lists the kernels that this processor can run, fastest first.
func Names() []string {
	names := make([]string, len(implementations))
	for i, impl := range implementations {
		names[i] = impl.name
	}
	return names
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
