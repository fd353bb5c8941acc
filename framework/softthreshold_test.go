package framework_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
)

func TestSoftThresholdRecoversAndDisownsItsVariances(t *testing.T) {
	drawn := draw(t, 150, 300, sparse, 1e-8)
	drawn.Prior = denoisers.SoftThreshold{}
	result := auto(t, drawn.Problem)
	assert.Less(t, distance(result.Mean, drawn.X), 2e-3)
	assert.Contains(t, codes(result), framework.WarnNoErrorBars)

	small := draw(t, 30, 60, sparse, 1e-8)
	small.Prior = drawn.Prior
	assert.Equal(t, "amp", auto(t, small.Problem).Method)
}
