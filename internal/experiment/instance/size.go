package instance

import (
	"fmt"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Fits refuses a setting whose matrices, one for each thread, would not fit in memory
// beside the bytes that its solver keeps for each entry.
func (s Setting) Fits(threads int, solverBytes float64) error {
	entryBytes := 16.0
	if capability.IsReal(s.Prior) {
		entryBytes = 8
	}
	bytes := (entryBytes + solverBytes) * float64(s.Rows) * float64(s.Cols)
	if err := buffer.Check(bytes); err != nil {
		return fmt.Errorf("a %d×%d matrix: %w", s.Rows, s.Cols, err)
	}
	if err := buffer.Check(float64(threads) * bytes); err != nil {
		return fmt.Errorf("a %d×%d matrix for each of %d threads: %w; use fewer threads", s.Rows, s.Cols, threads, err)
	}
	return nil
}
