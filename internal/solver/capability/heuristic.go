package capability

import "github.com/cbamp/cbamp/denoisers"

// IsHeuristic reports whether a denoiser says that it is no posterior mean.
func IsHeuristic(prior denoisers.Prior) bool {
	h, ok := prior.(denoisers.Heuristic)
	return ok && h.IsHeuristic()
}
