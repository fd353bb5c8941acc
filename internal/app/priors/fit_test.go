package priors_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/priors"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestFitFindsTheFamily(t *testing.T) {
	testenv.Thorough(t)
	for _, spec := range []string{
		"bernoulli-gaussian:rho=0.3,var=1e-20",
		"gaussian-mixture:weights=[9,1],means=[5,5],vars=[1e-30,1],real=true",
		"discrete:points=[1,-2i,3],rho=0.5",
	} {
		truth, err := denoisers.Parse(spec)
		require.NoError(t, err)
		x := make([]complex128, 400)
		require.NoError(t, truth.(denoisers.Sampler).Sample(x, rand.New(rand.NewPCG(1, 2))))
		fitted, err := priors.Fit(t.Context(), x)
		require.NoError(t, err)
		family, _, _ := strings.Cut(spec, ":")
		assert.True(t, strings.HasPrefix(fitted.Prior, family+":"), fitted.Account())

		found, err := denoisers.Parse(fitted.Prior)
		require.NoError(t, err)
		_, want := truth.Moments()
		_, got := found.Moments()
		assert.InEpsilon(t, want, got, 0.3, fitted.Prior)
		assert.Equal(t, truth.(denoisers.RealValued).IsReal(), found.(denoisers.RealValued).IsReal(), fitted.Prior)
	}
}

func TestFitRefusesWhatHasNoPrior(t *testing.T) {
	for want, x := range map[string][]complex128{
		"needs at least 5": {0, 0, 0, 0, 1, 2},
		"are the same":     {3, 3, 3, 3, 3},
		"entry 1 ":         {1, complex(math.NaN(), 0)},
		"change the units": {1e200},
	} {
		_, err := priors.Fit(t.Context(), x)
		assert.ErrorContains(t, err, want)
	}
}
