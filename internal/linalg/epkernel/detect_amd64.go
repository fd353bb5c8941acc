//go:build !purego

package epkernel

import "github.com/cbamp/cbamp/internal/linalg/kernel"

// set is the instruction set in use. A name that is not known is reported by the caller.
var set, _ = kernel.Chosen()

var hasAVX2 = set == "avx512" || set == "avx2"

// accelerated does updatePair in assembly, if there is any for the chosen instruction set.
func (b *Batch) accelerated(i int) bool {
	if !hasAVX2 {
		return false
	}
	n, count := len(b.Entries), len(b.levels)
	pairAVX2(&b.keep[0], &b.Entries[0].Mean[0], &b.Covariance[0][0], &b.Prior[i*count][0], &b.levels[0][0], &b.weights[0][0], &b.places[i*n], i, n, count)
	return true
}
