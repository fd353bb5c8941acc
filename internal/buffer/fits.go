package buffer

import (
	"fmt"
	"math"

	"github.com/pbnjay/memory"
)

// Fits refuses, as [New] would, a job whose arrays hold that many float64s in all.
// The count is a float64 so that it cannot overflow.
func Fits(words float64) error {
	have := float64(memory.TotalMemory())
	if have == 0 {
		have = math.MaxInt / 2
	}
	if 8*words > have {
		return fmt.Errorf("it needs %.3g GB of memory, and this machine has %.3g GB", 8*words/1e9, have/1e9)
	}
	return nil
}
