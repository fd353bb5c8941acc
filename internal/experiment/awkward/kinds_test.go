package awkward_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/awkward"
)

func TestEachKindRepeatsAndIsValid(t *testing.T) {
	for _, kind := range awkward.Kinds() {
		for number := range 6 {
			p, err := awkward.DrawKind(kind, 1, number, 8*number)
			require.NoError(t, err, kind)
			again, _ := awkward.DrawKind(kind, 1, number, 8*number)
			assert.Equal(t, p.Given.Y, again.Given.Y, kind)
			if _, coupled := p.Given.Prior.(denoisers.Coupled); !coupled && p.Given.Validate() != nil {
				assert.ErrorIs(t, p.Given.Validate(), denoisers.ErrIncomplete, p)
			}
		}
	}
	_, err := awkward.DrawKind("genotype", 1, 0, 20)
	assert.ErrorContains(t, err, "genotypes")
}

func TestAnAnswerThatMissesYIsSilentlyWrongHoweverWideItsVariances(t *testing.T) {
	p, err := awkward.DrawKind("copied-columns", 1, 0, 40)
	require.NoError(t, err)
	r := &framework.Result{Mean: p.Genie, Variance: slices.Repeat([]float64{100}, len(p.Genie)), Noise: p.Truth.Noise}
	assert.False(t, p.Judge(r, nil).Silent())
	r.Mean = make([]complex128, len(p.Genie))
	assert.True(t, p.Judge(r, nil).Silent())
}
