package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestARowIsJudgedByItsMedianRound(t *testing.T) {
	ours, theirs, read := &side{times: []float64{1, 2, 4}}, &side{name: "NumPy", times: []float64{5, 6, 8}}, &side{times: []float64{1, 1.6, 2}}
	assert.Equal(t, []string{"work", "2", "NumPy", "6", "3.00× as fast (2.00–5.00)", "1.6", "1.25 (1.00–2.00)", "4× as fast or 1.4 reads", "yes"},
		row{"work", ours, theirs, read, 4, 0, 1.4}.cells())
	for verdict, rows := range map[string][]row{
		"yes": {{asFast: 3}, {ofTime: 0.4}},
		"no":  {{asFast: 3.1}, {ofTime: 0.3}, {asFast: 4, reads: 1.2}},
		"":    {{}},
	} {
		for _, r := range rows {
			r.ours, r.baseline, r.read = ours, theirs, read
			assert.Equal(t, verdict, r.cells()[8], r)
		}
	}
}
