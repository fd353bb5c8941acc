package priorcheck_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

// inRuns is a coupled prior whose signals are multiples of 7 long. Its fault spoils what the denoiser returns.
type inRuns struct {
	denoisers.Prior
	fault func(mean []complex128, variance []float64, r []complex128)
}

func (p inRuns) Start(denoisers.Layout) (denoisers.Denoiser, error) { return p, nil }

func (p inRuns) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	err := p.Prior.Denoise(mean, variance, r, sigma)
	p.fault(mean, variance, r)
	return err
}

func (p inRuns) SampleSignal(x []complex128, _ denoisers.Layout, rng *rand.Rand) error {
	if len(x)%7 != 0 {
		return assert.AnError
	}
	return p.Prior.(denoisers.Sampler).Sample(x, rng)
}

func TestFaultsOfACoupledPriorAreFound(t *testing.T) {
	prior := denoisers.BernoulliGaussian{Rho: 0.2, Var: 1}
	_, err := priorcheck.Run(inRuns{prior, func([]complex128, []float64, []complex128) {}})
	assert.NoError(t, err)
	for name, fault := range map[string]func([]complex128, []float64, []complex128){
		"finite:":           func(_ []complex128, v []float64, _ []complex128) { v[0] = -1 },
		"inputs-unchanged:": func(_ []complex128, _ []float64, r []complex128) { r[0] = 0 },
		"repeatable:":       func(m []complex128, _ []float64, _ []complex128) { m[0] += complex(rand.Float64(), 0) },
		"denoises:":         func(m []complex128, _ []float64, _ []complex128) { clear(m) },
		"sampler:":          func(_ []complex128, v []float64, _ []complex128) { clear(v[len(v)/2:]) },
	} {
		_, err := priorcheck.Run(inRuns{prior, fault})
		assert.ErrorContains(t, err, name)
	}
}
