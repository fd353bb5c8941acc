package denoisers_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// lessons pairs what is left to learn with the truth.
var lessons = map[string]string{
	"gaussian:mean=1i":                               "gaussian:mean=1i,var=3",
	"bernoulli-gaussian":                             "bernoulli-gaussian:rho=0.2,var=3",
	"bernoulli-gaussian:mean=2,real=true":            "bernoulli-gaussian:rho=0.3,mean=2,var=0.5,real=true",
	"bernoulli-gaussian:rho=0.4,var=learn":           "bernoulli-gaussian:rho=0.4,var=3",
	"gaussian-mixture:parts=2,rho=learn":             "gaussian-mixture:weights=[0.7,0.3],vars=[0.5,50],rho=0.5",
	"gaussian-mixture:parts=2,real=true":             "gaussian-mixture:weights=[0.7,0.3],vars=[0.1,50],real=true",
	"gaussian-mixture:means=[-3,3i]":                 "gaussian-mixture:weights=[0.3,0.7],means=[-3,3i],vars=[2,0.5]",
	"gaussian-mixture:vars=[0.1,10]":                 "gaussian-mixture:weights=[0.8,0.2],vars=[0.1,10]",
	"gaussian-mixture:weights=[4,1],vars=learn":      "gaussian-mixture:weights=[4,1],vars=[0.1,10]",
	"gaussian:mean=learn":                            "gaussian:mean=3-2i,var=0.5",
	"bernoulli-gaussian:mean=learn,real=true":        "bernoulli-gaussian:rho=0.3,mean=-4,var=0.5,real=true",
	"bernoulli-gaussian:mean=learn,var=2,rho=0.5":    "bernoulli-gaussian:rho=0.5,mean=-3+2i,var=2",
	"gaussian-mixture:parts=2,means=learn,real=true": "gaussian-mixture:weights=[0.3,0.7],means=[4,-2],vars=[1,0.5],real=true",
	"laplace":                     "laplace:scale=0.1",
	"laplace:rho=learn":           "laplace:scale=2,rho=0.3",
	"laplace:rho=learn,real=true": "laplace:scale=2,rho=0.3,real=true",
	"qam:order=4,rho=learn":       "qam:order=4,rho=0.3",
}

func noisy(t testing.TB, truth denoisers.Prior, n int, sigma float64) points {
	rng, x := rand.New(rand.NewPCG(5, 6)), make([]complex128, n)
	require.NoError(t, truth.(denoisers.Sampler).Sample(x, rng))
	return newPoints(n, func() (r complex128, s float64) {
		r, x, s = x[0], x[1:], sigma*(0.5+rng.Float64())
		return r + complex(math.Sqrt(s/2), 0)*complex(rng.NormFloat64(), rng.NormFloat64()), s
	})
}

func (p points) teach(t *testing.T, learner denoisers.Prior, power float64, steps int) denoisers.Prior {
	current, err := learner.(denoisers.Learner).Guess(power, 0.5)
	require.NoError(t, err)
	for range steps {
		current, err = learner.(denoisers.Learner).Learn(current, p.mean, p.variance, p.r, p.sigma)
		require.NoError(t, err)
	}
	require.NoError(t, current.(denoisers.Validator).Validate())
	return current
}

// numbers lists the numbers in a SPEC.
func numbers(prior denoisers.Prior) (list []float64) {
	for _, text := range regexp.MustCompile(`[\d.]+(e[-+]\d+)?`).FindAllString(fmt.Sprint(prior), -1) {
		if value, _ := strconv.ParseFloat(text, 64); value != 0 {
			list = append(list, value)
		}
	}
	return list
}

func TestLearningFindsTheTruth(t *testing.T) {
	for spec, want := range lessons {
		truth := parse(t, want)
		p := noisy(t, truth, 4000, 0.03)
		for i := range 100 {
			p.r[i], p.sigma[i] = 0, math.MaxFloat64 // entries that were not measured
		}
		_, power := truth.Moments()
		learned := p.teach(t, parse(t, spec), power, 25)
		if !assert.InEpsilonSlice(t, numbers(truth), numbers(learned), 0.15) {
			t.Log(spec, "learned", learned)
		}
		assert.Equal(t, fmt.Sprint(learned), fmt.Sprint(parse(t, fmt.Sprint(learned))))
	}
}

// These learn by ascent, and tabulate a density at each step.
func TestShapesAreLearned(t *testing.T) {
	testenv.Thorough(t)
	for spec, want := range map[string]string{
		"exponential:rho=learn": "exponential:scale=3e-20,rho=0.3",
		"uniform":               "uniform:min=2,max=5",
		"student:real=true":     "student:dof=4,scale=1e9,real=true",
		`formula:logp="-(r/s)^p",s=learn,p=learn,rho=learn`: `formula:logp="-(r/s)^p",s=1e-7,p=1.5,rho=0.6`,
		`formula:logp="-abs(x-m)/s",m=learn,s=learn`:        `formula:logp="-abs(x-m)/s",m=-300,s=40`,
		`formula:logp="-r^2+k*cos(phase)",k=learn`:          `formula:logp="-r^2+k*cos(phase)",k=2.5`,
	} {
		t.Run(spec, func(t *testing.T) {
			truth, learner := parse(t, want), parse(t, spec)
			require.ErrorIs(t, learner.Denoise(nil, nil, nil, nil), denoisers.ErrIncomplete)
			mean, variance := truth.Moments()
			learned := noisy(t, truth, 1500, variance/100).teach(t, learner, variance+real(mean)*real(mean), 12)
			assert.InEpsilonSlice(t, numbers(truth), numbers(learned), 0.2, "%v", learned)
			got, _ := parse(t, fmt.Sprint(learned)).Moments()
			assert.InDelta(t, real(mean), real(got), math.Sqrt(variance)/10)
		})
	}
}

// Unchecked, the exponent leaps into the thousands while the mode is still far off.
func TestAValueMovesOnlySoFar(t *testing.T) {
	p := noisy(t, parse(t, "uniform:min=-1,max=1"), 500, 1e-4)
	assert.InDelta(t, 0.9*1.4, numbers(p.teach(t, parse(t, `formula:logp="-r^p",p=learn,real=true`), 9, 1))[0], 1e-9)
}

func TestLearningHasNoUnits(t *testing.T) {
	for _, spec := range []string{"bernoulli-gaussian", "gaussian-mixture:rho=learn", "gaussian-mixture:real=true", "laplace:rho=learn"} {
		p := noisy(t, parse(t, "laplace:scale=1,rho=0.2"), 200, 0.01)
		_, want := p.teach(t, parse(t, spec), 1, 5).Moments()
		for _, unit := range []float64{1e-100, 1e100} {
			scaled := noisy(t, parse(t, fmt.Sprint("laplace:rho=0.2,scale=", unit)), 200, 0.01*unit*unit)
			_, got := scaled.teach(t, parse(t, spec), unit*unit, 5).Moments()
			assert.InEpsilon(t, want, got/unit/unit, 1e-9, spec)
		}
	}
}

func TestLearningSurvivesAnyData(t *testing.T) {
	for spec := range lessons {
		for _, r := range []complex128{0, 1e-200, 1, 1e120, 1e300} {
			for _, sigma := range []float64{5e-324, 1e-30, 1, 1e30, math.MaxFloat64} {
				for n, power := range []float64{math.NaN(), 0, math.Inf(1), 1} {
					p := newPoints(n, func() (complex128, float64) { return r, sigma })
					learned := p.teach(t, parse(t, spec), power, 12)
					_, variance := learned.Moments()
					require.True(t, variance > 0 && variance <= math.MaxFloat64, "R = %g, Σ = %g gives %v", r, sigma, learned)
				}
			}
		}
	}
}

func TestWhatIsLeftOutIsNamed(t *testing.T) {
	for spec := range lessons {
		prior := parse(t, spec)
		assert.ErrorIs(t, prior.Denoise(nil, nil, nil, nil), denoisers.ErrIncomplete, spec)
		assert.Equal(t, prior, parse(t, fmt.Sprint(prior)))
	}
	assert.ErrorContains(t, denoisers.Sparse{Slab: denoisers.GaussianMixture{Parts: 4}}.Validate(), "add rho=…,weights=…,vars=…")
	for _, prior := range []denoisers.Validator{
		denoisers.BernoulliGaussian{Var: -1}, denoisers.BernoulliGaussian{Rho: 2}, denoisers.Sparse{}, denoisers.Sparse{Slab: denoisers.QAM{}},
		denoisers.GaussianMixture{Means: []complex128{1i}, Real: true}, denoisers.Sparse{Rho: 0.1, Slab: foreign{}},
	} {
		err := prior.Validate()
		assert.True(t, err != nil && !errors.Is(err, denoisers.ErrIncomplete), "%#v: %v", prior, err)
	}
}

// foreign is a prior from another package, as far as a spike can tell.
type foreign struct{ denoisers.Gaussian }

func TestASpikeBesideAnyNormalizer(t *testing.T) {
	slab, truth := foreign{denoisers.Gaussian{Mean: 1i, Var: 2}}, parse(t, "bernoulli-gaussian:rho=0.2,mean=1i,var=2")
	p := noisy(t, truth, 4000, 0.05)
	want := p.under(t, truth)
	want.agree(t, p.under(t, denoisers.Sparse{Rho: 0.2, Slab: slab}), 1e-9)
	want.agree(t, p.under(t, denoisers.Sparse{Rho: 0.2, Slab: slab.Gaussian}), 1e-9)
	assert.InDelta(t, 0.2, p.teach(t, denoisers.Sparse{Slab: slab}, 5, 10).(denoisers.Sparse).Rho, 0.02)

	assert.ErrorContains(t, denoisers.Sparse{Rho: 0.2, Slab: antipodal{1}}.Validate(), "no LogZ")
	_, err := parse(t, "laplace:scale=1,rho=0.1").(denoisers.Composite).Components()
	assert.ErrorIs(t, err, errors.ErrUnsupported)
}
