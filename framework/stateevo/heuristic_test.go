package stateevo_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
)

// The values are ρ(1+κ²) + (1−ρ)·E(|w|−κ)₊², at its least unless κ is given.
func TestSoftThresholdGivesDonohoAndTanner(t *testing.T) {
	sparse := &stateevo.Truth{Prior: denoisers.BernoulliGaussian{Rho: 0.1, Mean: 3, Var: 7, Real: true}}
	for _, c := range []struct {
		model stateevo.Model
		want  float64
	}{
		{stateevo.Model{Prior: denoisers.SoftThreshold{Rho: 0.1, Real: true}}, 0.32879},
		{stateevo.Model{Prior: denoisers.SoftThreshold{Rho: 0.1}, RealAMP: true}, 0.32879},
		{stateevo.Model{Prior: denoisers.SoftThreshold{}, Truth: sparse}, 0.32879},
		{stateevo.Model{Prior: &denoisers.SoftThreshold{}, Truth: sparse}, 0.32879},
		{stateevo.Model{Prior: struct{ denoisers.SoftThreshold }{denoisers.SoftThreshold{Rho: 0.1, Real: true}}}, 0.32879},
		{stateevo.Model{Prior: denoisers.SoftThreshold{Threshold: 2}, Truth: sparse}, 0.51038},
	} {
		alpha, err := stateevo.Threshold(t.Context(), c.model)
		require.NoError(t, err)
		assert.InDelta(t, c.want, alpha, 2e-5, "%+v", c.model)
	}
	for alpha, recovers := range map[float64]bool{0.3: false, 0.38: true} {
		states, err := stateevo.Predict(t.Context(), stateevo.Model{Prior: denoisers.SoftThreshold{}, Truth: sparse, Alpha: alpha}, 100)
		require.NoError(t, err)
		assert.Equal(t, recovers, states[99].MSE < 1e-6, "α = %g ends at %g", alpha, states[99].MSE)
	}
	_, err := stateevo.Threshold(t.Context(), stateevo.Model{Prior: denoisers.SoftThreshold{Threshold: 1}})
	assert.ErrorContains(t, err, "add rho=")
}
