package check

import (
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
)

// RandomExcess is the most that a random matrix's spectrum exceeds its limit by.
const RandomExcess = 1.3

// DivergenceCause words the likely one. It looks at A, unless the method allows for any matrix.
func DivergenceCause(cache *matrix.Cache, anyMatrix bool) string {
	if !anyMatrix && (cache.Excess() > RandomExcess || hasParallelColumns(cache.A)) {
		return "This method assumes that the entries of A are roughly independent, with mean zero, and they are not; " +
			"a non-zero mean, 0/1 entries, correlated columns, low rank or poor conditioning can each cause this"
	}
	return "The likely cause is a prior or a noise that does not suit y. Check their scales, and the variances that a denoiser of your own returns, or leave them out to have them learned"
}

// hasParallelColumns probes a few. A fine grid of frequencies has them, though its spectrum is flat.
func hasParallelColumns(a linop.Operator) bool {
	sweep, err := linop.NewSweep(a, 1)
	if err != nil {
		return false
	}
	defer sweep.Close()
	rows, cols := a.Dims()
	gram := matrixcheck.Balance(a, sweep)
	chance := math.Sqrt(2 * (math.Log(float64(cols)) + 8) / float64(rows))
	return gram != nil && gram.Closest([]int{cols / 2}, nil).Cosine > max(min(chance, 0.8), cosineLimit(false, nil))
}
