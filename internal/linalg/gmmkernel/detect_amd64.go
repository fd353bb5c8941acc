//go:build !purego

package gmmkernel

// Available reports whether there is assembly for the chosen instruction set.
func Available() bool { return set == "avx512" || set == "avx2" }

// vector names each function, since the arguments of a function value would escape to the heap.
func (m *Mixture) vector(mean, variance, r, sigma []float64) (skipped bool) {
	n, shared, parts := len(sigma), &m.widest[0], &m.parts[0].width[0]
	switch wide := set == "avx512"; {
	case wide && m.onLine:
		return lineAVX512(&mean[0], &variance[0], &r[0], &sigma[0], n, shared, parts, m.count)
	case wide:
		return planeAVX512(&mean[0], &variance[0], &r[0], &sigma[0], n, shared, parts, m.count)
	case m.onLine:
		return lineAVX2(&mean[0], &variance[0], &r[0], &sigma[0], n, shared, parts, m.count)
	}
	return planeAVX2(&mean[0], &variance[0], &r[0], &sigma[0], n, shared, parts, m.count)
}
