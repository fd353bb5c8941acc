//go:build !amd64 || purego

package gmmkernel

// Available reports whether there is assembly for the chosen instruction set.
func Available() bool { return false }

func (m *Mixture) vector(_, _, _, _ []float64) bool { panic("centred: no assembly for " + set) }
