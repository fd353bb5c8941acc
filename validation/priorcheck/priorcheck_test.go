package priorcheck_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

func ExampleRun() {
	checks, err := priorcheck.Run(denoisers.QAM{Order: 16})
	fmt.Println(checks[4].Name, checks[4].Passed, err)
	// Output: derivative true <nil>
}

func TestBuiltinsPassAtAnyScale(t *testing.T) {
	testenv.Thorough(t)
	for _, spec := range []string{
		"gaussian:var=1e-200,mean=1e-95i",
		"bernoulli-gaussian:rho=1e-6,var=1e100",
		"bernoulli-gaussian:mean=3,real=true",
		"gaussian-mixture:parts=4,rho=learn",
		"gaussian-mixture:means=[0,1+1i,-2],rho=learn",
		"gaussian-mixture:weights=[1,1],means=[1e6,1000001],vars=[1e-9,1e-9]",
		"laplace:scale=1e-100,rho=0.1",
		"laplace:real=true",
		"exponential:rho=learn",
		"uniform:min=0",
		"gaussian-mixture:parts=2,means=learn",
		"bernoulli-gaussian:mean=learn",
		`formula:logp="log(x) - x/s",s=learn,min=0`,
		"discrete:points=[0,1,1e3],weights=[1,1,1e-6]",
		"qam:order=16,rho=0.01",
		"psk:order=2",
		"psk:order=3,rho=learn",
		`radial:logp="-((r-1e-9)/1e-15)^2"`,
		`radial:logp="r < 1e20 ? -1.5*log(r) : -inf",rho=0.5`,
		`radial:logp="-1.6*log(1+r^2)",real=true`,
	} {
		prior, err := denoisers.Parse(spec)
		require.NoError(t, err)
		_, err = priorcheck.Run(prior)
		assert.NoError(t, err, spec)
	}
}

// bare has only what every prior must.
type bare struct {
	mean     complex128
	variance float64
	at       func(r complex128, sigma float64) (complex128, float64)
}

func (b bare) Moments() (complex128, float64) { return b.mean, b.variance }

func (b bare) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	for i := range r {
		mean[i], variance[i] = b.at(r[i], sigma[i])
	}
	return nil
}

func strip(prior denoisers.Prior) bare {
	mean, variance := prior.Moments()
	return bare{mean, variance, func(r complex128, sigma float64) (complex128, float64) {
		m, v := make([]complex128, 1), make([]float64, 1)
		_ = prior.Denoise(m, v, []complex128{r}, []float64{sigma})
		return m[0], v[0]
	}}
}

// failure returns the detail of a check that must have failed.
func failure(t *testing.T, prior denoisers.Prior, name string) string {
	t.Helper()
	checks, err := priorcheck.Run(prior)
	require.ErrorIs(t, err, priorcheck.ErrFailed)
	c := checks[slices.IndexFunc(checks, func(c priorcheck.Check) bool { return c.Name == name })]
	assert.False(t, c.Passed || c.Value <= c.Limit, "%s passed, though %v", name, err)
	return c.Detail
}

func TestSlipsAreCaughtAndNamed(t *testing.T) {
	for _, prior := range []denoisers.Prior{
		denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e-12}, denoisers.Gaussian{Mean: 2e9i, Var: 1e18}, denoisers.QAM{Order: 4},
	} {
		right := strip(prior)
		checks, err := priorcheck.Run(right)
		require.NoError(t, err)
		assert.Contains(t, checks, priorcheck.Check{Name: "sampler", Passed: true, Skipped: true, Limit: 6, Detail: "the prior is not a Sampler"})

		for slip, at := range map[string]func(complex128, float64) (complex128, float64){
			"Σ is off by 2, as in a real": func(r complex128, s float64) (complex128, float64) { return right.at(r, 2*s) },
			"Σ is off by 2:":              func(r complex128, s float64) (complex128, float64) { return right.at(r, s/2) },
			"conjugated": func(r complex128, s float64) (complex128, float64) {
				m, v := right.at(r, s)
				return cmplx.Conj(m), v
			},
			"second moment": func(r complex128, s float64) (complex128, float64) {
				m, v := right.at(r, s)
				return m, v + num.Abs2(m)
			},
		} {
			detail := failure(t, bare{right.mean, right.variance, at}, "derivative")
			assert.Contains(t, detail, slip, "%v", prior)
			assert.Regexp(t, `at R = .* and Σ = `, detail)
		}
	}
}

// textbook is the Bernoulli-Gaussian with ρ = 0.1 and τ = 1, given the odds of a zero.
func textbook(odds func(power, sigma float64) float64) bare {
	return bare{0, 0.1, func(r complex128, sigma float64) (complex128, float64) {
		on, m := 1/(1+9*odds(num.Abs2(r), sigma)), num.Scale(1/(1+sigma), r)
		return num.Scale(on, m), on*sigma/(1+sigma) + on*(1-on)*num.Abs2(m)
	}}
}

func TestSlipsInTheWeights(t *testing.T) {
	_, err := priorcheck.Run(textbook(func(p, s float64) float64 { return (1 + s) / s * math.Exp(-p/s/(1+s)) }))
	assert.NoError(t, err)
	assert.Contains(t, failure(t, textbook(func(p, s float64) float64 { return (1 + s) / s * math.Exp(p/(1+s)) / math.Exp(p/s) }), "finite"), "overflows")
	assert.Contains(t, failure(t, textbook(func(p, s float64) float64 { return math.Sqrt((1+s)/s) * math.Exp(-p/s/(1+s)/2) }), "derivative"), "Σ off by 2")
}

var sparse = denoisers.BernoulliGaussian{Rho: 0.2, Var: 1}

// impostor denoises as sparse does, and takes all else from another prior.
type impostor struct {
	denoisers.BernoulliGaussian
	meddle func(r []complex128, sigma []float64) error
}

func (impostor) Moments() (complex128, float64) { return sparse.Moments() }

func (p impostor) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if p.meddle != nil {
		if err := p.meddle(r, sigma); err != nil {
			return err
		}
	}
	return sparse.Denoise(mean, variance, r, sigma)
}

type density struct{ denoisers.BernoulliGaussian }

func (p density) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	err := p.BernoulliGaussian.LogZ(logZ, r, sigma)
	for i := range logZ {
		logZ[i] -= math.Log(math.Pi * sigma[i])
	}
	return err
}

type shrinker struct{ denoisers.BernoulliGaussian }

func (p shrinker) Learn(current denoisers.Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (denoisers.Prior, error) {
	next := current.(denoisers.BernoulliGaussian)
	next.Var /= 100
	return next, current.Denoise(mean, variance, r, sigma)
}

func TestCapabilitiesMustAgree(t *testing.T) {
	testenv.Long(t)
	// The moments are the same, and only the shape differs.
	other := impostor{BernoulliGaussian: denoisers.BernoulliGaussian{Rho: 0.4, Var: 0.5}}
	for _, name := range []string{"log-z-gradient", "log-z-level", "sampler", "components"} {
		failure(t, other, name)
	}
	failure(t, impostor{BernoulliGaussian: denoisers.BernoulliGaussian{Rho: 0.2, Var: 2}}, "marginals")
	failure(t, impostor{BernoulliGaussian: denoisers.BernoulliGaussian{Rho: 0.2, Var: 1, Real: true}}, "real-line")
	failure(t, splitWrongly{sparse}, "marginal-samples")
	failure(t, bare{0, 2, strip(sparse).at}, "no-information")
	failure(t, bare{0, math.NaN(), nil}, "moments")
	assert.Contains(t, failure(t, density{sparse}, "log-z-level"), "1/(πΣ)")
	assert.Contains(t, failure(t, shrinker{sparse}, "learner"), "lowers")

	oneSigma := impostor{sparse, func(_ []complex128, sigma []float64) error {
		copy(sigma, slices.Repeat(sigma[:1], len(sigma)))
		return nil
	}}
	failure(t, oneSigma, "split")
	failure(t, oneSigma, "inputs-unchanged")
}

func TestARealPriorMustSaySo(t *testing.T) {
	for spec, onLine := range map[string]bool{
		"bernoulli-gaussian:rho=0.1,var=1e-40,real=true": true,
		"laplace:scale=1e30,real=true":                   true,
		"discrete:points=[1,-1+1e-16i]":                  true,
		"gaussian:var=1e-40":                             false,
		"discrete:points=[1i,-1i]":                       false,
		"discrete:points=[1,-1,9i],weights=[1,1,1e-30]":  false,
	} {
		prior, err := denoisers.Parse(spec)
		require.NoError(t, err)
		if onLine {
			assert.Regexp(t, `IsReal\(\).*is_real`, failure(t, strip(prior), "real-declared"), spec)
		} else {
			_, err = priorcheck.Run(strip(prior))
			assert.NoError(t, err, spec)
		}
	}
}

type splitWrongly struct{ denoisers.BernoulliGaussian }

func (splitWrongly) Marginals() (re, im denoisers.Prior, err error) {
	return denoisers.Gaussian{Var: 0.2}.Marginals()
}

type declining struct{ bare }

func (declining) Sample([]complex128, *rand.Rand) error {
	return fmt.Errorf("far away: %w", errors.ErrUnsupported)
}

func TestAPriorThatDeclinesOrBreaks(t *testing.T) {
	_, err := priorcheck.Run(declining{strip(sparse)})
	assert.NoError(t, err)

	calls, died := 0, errors.New("died")
	_, err = priorcheck.Run(impostor{sparse, func([]complex128, []float64) error { calls++; return nil }})
	assert.NoError(t, err)
	assert.Less(t, calls, 15)

	checks, err := priorcheck.Run(impostor{sparse, func([]complex128, []float64) error { return died }})
	assert.ErrorIs(t, err, died)
	assert.Len(t, checks, 1)
	_, err = priorcheck.Run(bare{0, 1, nil})
	assert.ErrorContains(t, err, "panicked")
}

type unvalidated struct{ bare }

func (unvalidated) Validate() error { return errors.ErrUnsupported }

func TestAPriorThatEstimatorsRefuseDoesNotPass(t *testing.T) {
	_, err := priorcheck.Run(unvalidated{strip(sparse)})
	assert.ErrorIs(t, err, errors.ErrUnsupported)
}

func TestSoftThresholdIsNoPosteriorMean(t *testing.T) {
	for _, isReal := range []bool{false, true} {
		checks, err := priorcheck.Run(struct{ denoisers.SoftThreshold }{denoisers.SoftThreshold{Rho: 0.1, Real: isReal}})
		require.NoError(t, err)
		byName := map[string]priorcheck.Check{}
		for _, c := range checks {
			byName[c.Name] = c
		}
		assert.Contains(t, byName["posterior-mean"].Detail, "no posterior mean")
		assert.True(t, byName["derivative"].Passed && !byName["derivative"].Skipped)
	}
}
