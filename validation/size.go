package validation

import (
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

// fits refuses a suite whose largest problems would not fit in memory. They are a quarter as
// many as the trials, and all the smaller ones together take a third as much again.
func (r *runner) fits() error {
	largest := r.setting(int(slices.Max(gapSizes) * float64(r.N)))
	if err := largest.Fits(min(parallel.Threads(r.Threads), r.Trials/3), buffer.EdgeBytes); err != nil {
		return fmt.Errorf("the size N = %d is too large, as the checks run EP on %w", r.N, err)
	}
	return nil
}
