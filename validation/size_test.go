package validation_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/validation"
)

func TestAMatrixForEachThreadMustFit(t *testing.T) {
	defer buffer.Restrict(200e6)()
	_, err := validation.Suite{Prior: denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}, Alpha: 0.5, N: 1000, Threads: 4}.Run(t.Context())
	assert.ErrorContains(t, err, "800×1600 matrix for each of 4 threads")
}
