package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestARowGivesItsMedianRound(t *testing.T) {
	ours, theirs, read := &side{times: []float64{1, 2, 4}}, &side{name: "NumPy", times: []float64{5, 6, 8}}, &side{times: []float64{1, 1.6, 2}}
	assert.Equal(t, []string{"work", "2", "NumPy", "6", "3.00× as fast (2.00–5.00)", "1.6", "1.25 (1.00–2.00)"}, row{"work", ours, theirs, read, false}.cells())
	assert.Equal(t, "0.33× as much (0.20–0.50)", row{"work", ours, theirs, nil, true}.cells()[4])
}
