package framework

import "testing"

// ShareSmallPasses lets a batch share its passes over a matrix that is small enough for a test.
func ShareSmallPasses(t *testing.T) {
	usual := cachedWords
	t.Cleanup(func() { cachedWords = usual })
	cachedWords = 0
}
