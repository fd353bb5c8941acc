package validation

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
)

func TestASkippedCheckIsNoFailure(t *testing.T) {
	bare := struct{ denoisers.Prior }{denoisers.Gaussian{Var: 1}}
	r := &runner{Suite: Suite{Prior: bare}, report: &Report{}}
	require.NoError(t, r.againstExact(t.Context()))
	require.Len(t, r.report.Checks, 1)
	assert.True(t, r.report.Checks[0].Skipped)
	assert.True(t, r.report.Checks[0].Passed)
	assert.True(t, r.report.Passed())
}
