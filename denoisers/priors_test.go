package denoisers_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

var specs = []string{
	"gaussian:var=2",
	"gaussian:mean=1-0.5i,var=0.25",
	"gaussian:mean=-3,var=0.25,real=true",
	"bernoulli-gaussian:rho=0.1,var=1",
	"bernoulli-gaussian:rho=1,mean=0+2i,var=1",
	"bernoulli-gaussian:rho=0.3,mean=1-0.5i,var=0.25",
	"bernoulli-gaussian:rho=0.2,mean=0.5,var=2,real=true",
	"gaussian-mixture:weights=[0.7,0.2,0.1],means=[0,1+1i,-2],vars=[0.01,0.5,1]",
	"gaussian-mixture:weights=[3,1],vars=[0.0001,2],rho=0.3",
	"gaussian-mixture:weights=[3,1],vars=[0.0001,2],real=true",
	"gaussian-mixture:weights=[1,1],means=[-1,2],vars=[0.1,0.1],real=true,rho=0.5",
	"laplace:scale=0.5",
	"laplace:scale=2,rho=0.1",
	"laplace:scale=2,real=true,rho=0.4",
	"discrete:points=[1,-1+2i,0],weights=[1,2,0]",
	"discrete:points=[-3,1],rho=0.5",
	"qam:order=4",
	"qam:order=64,rho=0.5",
	"psk:order=2",
	"psk:order=5,rho=0.9",
	`radial:logp="-sqrt(r)",rho=0.2`,
	`radial:logp="r < 2 ? 0 : -inf",real=true`,
	`formula:logp="-abs(x-m)^p - x/2",m=0.5,p=1.5,rho=0.3`,
	`formula:logp="2*log(x) - x",min=0,max=5`,
	`formula:logp="-(r/s)^p",s=2,p=0.8`,
	`formula:logp="-abs(re-1) - im^2",rho=0.5`,
	`formula:logp="-r^2 + re*im + cos(phase)",rho=0.3`,
	"soft-threshold:rho=0.1,var=1",
	"soft-threshold:threshold=1.5,rho=0.1,var=2,real=true",
	"exponential:scale=2",
	"exponential:scale=0.5,rho=0.2",
	"uniform:min=-3,max=1",
	"uniform:min=0,max=2,rho=0.4",
	"student:dof=5,scale=2,rho=0.3",
	"student:dof=4.5,scale=0.5,real=true",
}

var parsed = map[string]denoisers.Prior{}

func eachPrior(t *testing.T, test func(t *testing.T, prior denoisers.Prior)) {
	for _, spec := range specs {
		if parsed[spec] == nil {
			parsed[spec] = parse(t, spec)
		}
		t.Run(spec, func(t *testing.T) { test(t, parsed[spec]) })
	}
}

// eachPosterior leaves out the denoiser that is no posterior mean.
func eachPosterior(t *testing.T, test func(t *testing.T, prior denoisers.Prior)) {
	eachPrior(t, func(t *testing.T, prior denoisers.Prior) {
		if _, soft := prior.(denoisers.SoftThreshold); !soft {
			test(t, prior)
		}
	})
}

func parse(t testing.TB, spec string) denoisers.Prior {
	prior, err := denoisers.Parse(spec)
	require.NoError(t, err)
	return prior
}

func denoise(t *testing.T, prior denoisers.Prior, r complex128, sigma float64) (complex128, float64) {
	mean, variance := make([]complex128, 1), make([]float64, 1)
	require.NoError(t, prior.Denoise(mean, variance, []complex128{r}, []float64{sigma}))
	return mean[0], variance[0]
}

// The expected values were computed independently, at 30 to 80 digits.
func TestHighPrecisionValues(t *testing.T) {
	text, err := os.ReadFile("testdata/denoisers.json")
	require.NoError(t, err)
	var rows []struct {
		Prior           string
		R, Mean         [2]float64
		Sigma, Variance float64
		LogZ            float64 `json:"log_z"`
	}
	require.NoError(t, json.Unmarshal(text, &rows))

	require.Len(t, rows, 113)
	for _, row := range rows {
		tol := 1e-9
		if strings.HasPrefix(row.Prior, "laplace") {
			tol = 1e-6
		}
		prior, r, want := parse(t, row.Prior), complex(row.R[0], row.R[1]), complex(row.Mean[0], row.Mean[1])
		mean, variance := denoise(t, prior, r, row.Sigma)
		assert.LessOrEqual(t, cmplx.Abs(mean-want), tol*(cmplx.Abs(want)+math.Sqrt(row.Variance))+1e-300, "mean of %+v", row)
		assert.InDelta(t, row.Variance, variance, tol*row.Variance+1e-300, "variance of %+v", row)

		logZ := make([]float64, 1)
		require.NoError(t, prior.(denoisers.Normalizer).LogZ(logZ, []complex128{r}, []float64{row.Sigma}))
		assert.InDelta(t, row.LogZ, logZ[0], tol*(1+math.Abs(row.LogZ)), "log z of %+v", row)
	}
}

func TestFiniteAtExtremes(t *testing.T) {
	testenv.Long(t)
	eachPrior(t, func(t *testing.T, prior denoisers.Prior) {
		for _, size := range []float64{0, 1e-300, 1e-150, 1e-8, 1, 1e8, 1e150, 1e200, 1e300} {
			for _, sigma := range []float64{5e-324, 1e-300, 1e-30, 1, 1e30, 1e300, math.MaxFloat64} {
				mean, variance := denoise(t, prior, cmplx.Rect(size, 1), sigma)
				assert.True(t, cmplx.Abs(mean) <= math.MaxFloat64 && variance >= 0 && variance <= math.MaxFloat64,
					"|R| = %g, Σ = %g gives %g, %g", size, sigma, mean, variance)
			}
		}
	})
}

func TestNoInformationLeavesThePrior(t *testing.T) {
	eachPosterior(t, func(t *testing.T, prior denoisers.Prior) {
		wantMean, wantVariance := prior.Moments()
		mean, variance := denoise(t, prior, 1+1i, 1e20)
		tol := 1e-9
		if strings.Contains(t.Name(), "phase") { // a quadtree, which is good to fewer digits
			tol = 1e-7
		}
		assert.Less(t, cmplx.Abs(mean-wantMean), tol)
		assert.InEpsilon(t, wantVariance, variance, 10*tol)
	})
}

// With x drawn from the prior, the denoiser's variance is its squared error.
func TestSamplesMatchTheDenoiser(t *testing.T) {
	testenv.Thorough(t)
	const n = 20_000
	eachPosterior(t, func(t *testing.T, prior denoisers.Prior) {
		rng := rand.New(rand.NewPCG(1, 2))
		x, r, mean, variance := make([]complex128, n), make([]complex128, n), make([]complex128, n), make([]float64, n)
		require.NoError(t, prior.(denoisers.Sampler).Sample(x, rng))
		for _, sigma := range []float64{0.3, 1e6} {
			for i := range x {
				r[i] = x[i] + complex(rng.NormFloat64(), rng.NormFloat64())*complex(math.Sqrt(sigma/2), 0)
			}
			require.NoError(t, prior.Denoise(mean, variance, r, slices.Repeat([]float64{sigma}, n)))
			var sum, squares float64
			for i := range x {
				excess := math.Pow(cmplx.Abs(mean[i]-x[i]), 2) - variance[i]
				sum, squares = sum+excess, squares+excess*excess
			}
			assert.Less(t, math.Abs(sum), 5*math.Sqrt(squares), "Σ = %g", sigma)
		}
	})
}

func TestStringIsTheSpec(t *testing.T) {
	for _, spec := range specs {
		assert.Equal(t, spec, fmt.Sprint(parse(t, spec)))
	}
}

func TestMisuseIsAnError(t *testing.T) {
	one, two := make([]complex128, 1), make([]float64, 2)
	eachPrior(t, func(t *testing.T, prior denoisers.Prior) {
		assert.ErrorContains(t, prior.Denoise(one, two, one, two), "r has 1 entries")
	})
	assert.ErrorContains(t, denoisers.BernoulliGaussian{Rho: 2, Var: 1}.Denoise(one, two[:1], one, two[:1]), "rho")
	assert.ErrorContains(t, denoisers.Gaussian{}.Sample(one, nil), "var")
}

func TestDenoisingAllocatesNothing(t *testing.T) {
	testenv.CountsAllocations(t)
	eachPrior(t, func(t *testing.T, prior denoisers.Prior) {
		p := noisy(t, prior, 20, 0.1)
		assert.Zero(t, testing.AllocsPerRun(5, func() { _ = prior.Denoise(p.mean, p.variance, p.r, p.sigma) }))
	})
}

// Each pair is one distribution, computed in two ways.
func TestShortCutsChangeNothing(t *testing.T) {
	for spec, same := range map[string]string{
		"gaussian-mixture:weights=[2,3],vars=[2,2],rho=0.1":          "bernoulli-gaussian:rho=0.1,var=2",
		"gaussian-mixture:means=[1-i],vars=[0.5],rho=0.3":            "bernoulli-gaussian:rho=0.3,mean=1-i,var=0.5",
		"gaussian-mixture:weights=[5,2,1],vars=[1e-6,1,1e3],rho=0.2": "gaussian-mixture:weights=[5,2,1],vars=[1e-6,1,1e3],means=[0,0,1e-100],rho=0.2",
		"gaussian-mixture:weights=[5,1],vars=[1e-6,1],real=true":     "gaussian-mixture:weights=[5,1],vars=[1e-6,1],means=[0,1e-100],real=true",
		"qam:order=64,rho=0.3":                                       "",
		"qam:order=9":                                                "",
	} {
		t.Run(spec, func(t *testing.T) {
			prior, p := parse(t, spec), scattered(3000, 1, 30)
			if same != "" {
				p.under(t, parse(t, same)).agree(t, p.under(t, prior), 1e-9)
				return
			}
			parts, err := prior.(denoisers.Composite).Components()
			require.NoError(t, err)
			var listed denoisers.Discrete
			for _, part := range parts {
				listed.Points, listed.Weights = append(listed.Points, part.Mean), append(listed.Weights, part.Weight)
			}
			p = scattered(3000, 1, 5)
			p.under(t, listed).agree(t, p.under(t, prior), 1e-9)
		})
	}
}

// BenchmarkDenoise reports each prior's time for an entry, and its ratio to that of
// the Bernoulli-Gaussian.
func BenchmarkDenoise(b *testing.B) {
	baseline := parse(b, "bernoulli-gaussian:rho=0.1,var=1")
	for _, spec := range []string{
		"gaussian-mixture:parts=4,rho=learn", "gaussian-mixture:weights=[7,2,1],means=[0,1+1i,-2],vars=[0.01,0.5,1]",
		"qam:order=4", "qam:order=256", "psk:order=8", "laplace:scale=1,rho=0.1", "laplace:scale=1,real=true",
		`radial:logp="-sqrt(r)",rho=0.2`, `radial:logp="-((r-1)/0.01)^2"`, `radial:logp="-1.5*log(r)-r"`,
	} {
		for _, sigma := range []float64{1e-12, 1e-3, 0.3} {
			b.Run(fmt.Sprint(spec, "/", sigma), func(b *testing.B) {
				prior := parse(b, spec)
				current, learner := prior, denoisers.Learner(nil)
				if prior.(denoisers.Validator).Validate() != nil {
					learner = prior.(denoisers.Learner)
					current, _ = learner.Guess(1, 0.5)
				}
				_, variance := current.Moments()
				p := noisy(b, current, 4096, sigma*variance)
				var own, base time.Duration
				for b.Loop() {
					start := time.Now()
					if learner != nil {
						_, _ = learner.Learn(current, p.mean, p.variance, p.r, p.sigma)
					} else {
						_ = prior.Denoise(p.mean, p.variance, p.r, p.sigma)
					}
					middle := time.Now()
					_ = baseline.Denoise(p.mean, p.variance, p.r, p.sigma)
					own, base = own+middle.Sub(start), base+time.Since(middle)
				}
				b.ReportMetric(float64(own)/float64(b.N*len(p.r)), "ns/entry")
				b.ReportMetric(float64(own)/float64(base), "×baseline")
			})
		}
	}
}
