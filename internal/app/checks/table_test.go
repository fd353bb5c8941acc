package checks

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAnInconclusiveCheckIsNeitherAFailureNorAPass(t *testing.T) {
	table := checkTable{{Name: "a", Passed: true}, {Name: "b", Passed: true, Inconclusive: true}}
	assert.NoError(t, table.err())
	assert.Equal(t, checksJSON{
		Passed: true, Verdict: "inconclusive", NotChecked: []skippedJSON{},
		Checks: []checkJSON{{Name: "a", Passed: true, Verdict: "passed"}, {Name: "b", Passed: true, Verdict: "inconclusive"}},
	}, table.json())
}
