package suggest

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNearest(t *testing.T) {
	known := []string{"A", "y", "truth", "noise", "iterations", "tol", "output", "variance_out"}
	for typed, want := range map[string]string{
		"nosie": "noise", "ITERATONS": "iterations", "tolerance": "tol", "iter": "iterations", "out": "output", "noise_var": "noise",
	} {
		assert.Equal(t, want, Nearest(typed, known), typed)
	}
}
