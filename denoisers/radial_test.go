package denoisers_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// points is a vector to denoise, and the results.
type points struct {
	r, mean               []complex128
	sigma, variance, logZ []float64
}

func newPoints(n int, draw func() (r complex128, sigma float64)) points {
	p := points{make([]complex128, n), make([]complex128, n), make([]float64, n), make([]float64, n), make([]float64, n)}
	for i := range n {
		p.r[i], p.sigma[i] = draw()
	}
	return p
}

// scattered has Σ within the given decades of a variance, and |R| from far inside
// to far outside each scale at which a posterior changes: the prior's, the noise's
// and the threshold of a Laplace prior.
func scattered(n int, variance, decades float64) points {
	rng := rand.New(rand.NewPCG(3, 4))
	within := func(decades float64) float64 { return math.Pow(10, decades*(2*rng.Float64()-1)) }
	return newPoints(n, func() (complex128, float64) {
		ratio := within(decades * rng.Float64())
		scale := []float64{1, math.Sqrt(ratio), ratio}[rng.IntN(3)]
		return cmplx.Rect(math.Sqrt(variance)*scale*within(decades/5*rng.Float64()), 7*rng.Float64()), ratio * variance
	})
}

func (p points) under(t *testing.T, prior denoisers.Prior) points {
	n := len(p.r)
	p.mean, p.variance, p.logZ = make([]complex128, n), make([]float64, n), make([]float64, n)
	require.NoError(t, prior.Denoise(p.mean, p.variance, p.r, p.sigma))
	if _, soft := prior.(denoisers.SoftThreshold); !soft {
		require.NoError(t, prior.(denoisers.Normalizer).LogZ(p.logZ, p.r, p.sigma))
	}
	return p
}

func (p points) agree(t *testing.T, got points, tol float64) {
	worst, at := 0.0, 0
	for i := range p.r {
		miss := max(
			cmplx.Abs(got.mean[i]-p.mean[i])/(cmplx.Abs(p.mean[i])+math.Sqrt(p.variance[i])+1e-300),
			math.Abs(got.variance[i]-p.variance[i])/(p.variance[i]+1e-300),
			math.Abs(got.logZ[i]-p.logZ[i])/(1+math.Abs(p.logZ[i])))
		if !(miss <= worst) && !math.IsNaN(worst) {
			worst, at = miss, i
		}
	}
	t.Logf("worst error %.2g at R = %.6g, Σ = %.6g", worst, p.r[at], p.sigma[at])
	assert.True(t, worst <= tol, "off by %.2g at R = %v, Σ = %v: want %v %v %v, got %v %v %v",
		worst, p.r[at], p.sigma[at], p.mean[at], p.variance[at], p.logZ[at], got.mean[at], got.variance[at], got.logZ[at])
}

func realPart(t *testing.T, prior denoisers.Prior) denoisers.Prior {
	re, _, err := prior.(denoisers.Splitter).Marginals()
	require.NoError(t, err)
	return re
}

func TestRadialEqualsClosedForms(t *testing.T) {
	testenv.Long(t)
	for formula, same := range map[string]string{
		`"-r^2"`:             "gaussian:var=1",
		`"-r^2",rho=0.1`:     "bernoulli-gaussian:rho=0.1,var=1",
		`"-r^2",real=true`:   "gaussian:var=0.5,real=true",
		`"5-(r/1e-9)^2"`:     "gaussian:var=1e-18",
		`"-r/0.5"`:           "laplace:scale=0.5",
		`"-r/3e40",rho=0.2`:  "laplace:scale=3e40,rho=0.2",
		`"-r/0.5",real=true`: "laplace:scale=0.5,real=true",
		`"-r^2/4 + log(1/4 + 1e4*exp(-r^2*(1e4 - 1/4)))"`: "gaussian-mixture:weights=[1,1],vars=[4,1e-4]",
	} {
		t.Run(formula, func(t *testing.T) {
			radial, closed := parse(t, "radial:logp="+formula), parse(t, same)
			_, variance := closed.Moments()
			_, got := radial.Moments()
			assert.InEpsilon(t, variance, got, 1e-8)
			p := scattered(1500, variance, 30)
			p.under(t, closed).agree(t, p.under(t, radial), 1e-6)
			p = scattered(1500, variance, 8)
			p.under(t, realPart(t, closed)).agree(t, p.under(t, realPart(t, radial)), 1e-6)
		})
	}
}

// overThePlane sums a posterior on a polar grid, with radius(u) for 0 < u < 1.
func overThePlane(logp, radius func(float64) float64, r complex128, sigma float64) (mean complex128, variance, logZ float64) {
	const rings, spokes = 4000, 64
	var mass, z, second float64
	for i := range rings {
		u := (float64(i) + 0.5) / rings
		s := radius(u)
		ring := math.Exp(logp(s)) * s * (radius(u+1e-7) - radius(u-1e-7))
		mass += ring * spokes
		for j := range spokes {
			x := cmplx.Rect(s, 2*math.Pi*float64(j)/spokes)
			w := ring * math.Exp(-real((x-r)*cmplx.Conj(x-r))/sigma)
			z, mean, second = z+w, mean+complex(w, 0)*x, second+w*s*s
		}
	}
	mean /= complex(z, 0)
	return mean, second/z - real(mean*cmplx.Conj(mean)), math.Log(z / mass)
}

func TestAwkwardDensities(t *testing.T) {
	testenv.Long(t)
	between := func(lo, hi float64) func(float64) float64 { return func(u float64) float64 { return lo + u*(hi-lo) } }
	flat := func(float64) float64 { return 0 }
	for formula, c := range map[string]struct{ logp, radius func(float64) float64 }{
		"r < 1.3 ? 0 : -inf":                 {flat, between(0, 1.3)},
		"abs(r - 1.2345) < 1e-4 ? 0 : -1e99": {flat, between(1.2344, 1.2346)},
		"log(1 - r^2)":                       {func(r float64) float64 { return math.Log(1 - r*r) }, between(0, 1)},
		"-((r - 1.1)/1e-5)^2":                {func(r float64) float64 { return -(r - 1.1) * (r - 1.1) * 1e10 }, between(1.0999, 1.1001)},
		"-1.9*log(r) - r^2":                  {func(r float64) float64 { return -1.9*math.Log(r) - r*r }, func(u float64) float64 { return 6 * math.Pow(u, 30) }},
		"cos(9*r) - r^2":                     {func(r float64) float64 { return math.Cos(9*r) - r*r }, func(u float64) float64 { return 6 * u * u }},
	} {
		t.Run(formula, func(t *testing.T) {
			want := points{r: []complex128{0.1, 0.7 - 0.6i, 2i}, sigma: []float64{0.3, 0.15, 5}}
			for i, r := range want.r {
				mean, variance, logZ := overThePlane(c.logp, c.radius, r, want.sigma[i])
				want.mean, want.variance, want.logZ = append(want.mean, mean), append(want.variance, variance), append(want.logZ, logZ)
			}
			want.agree(t, want.under(t, parse(t, `radial:logp="`+formula+`"`)), 1e-6)
		})
	}
}

// A ring of width w and radius 1 has the mass 2π·w·√π, and the Gaussian has π.
func TestHiddenRingsAreFound(t *testing.T) {
	variance := func(height, w float64) float64 {
		ring := height * 2 * 5.3 * w * math.SqrtPi
		return (1 + ring*5.3*5.3) / (1 + ring)
	}
	logp := func(w float64) func(float64) float64 {
		return func(r float64) float64 { return math.Log(math.Exp(-r*r) + 0.1/w*math.Exp(-(r-5.3)*(r-5.3)/(w*w))) }
	}
	searched, err := denoisers.NewRadial(logp(2e-3), false)
	require.NoError(t, err)
	told, err := denoisers.NewRadial(logp(1e-8), false, 5.3)
	require.NoError(t, err)
	for _, prior := range []denoisers.Prior{searched, told, parse(t, `radial:logp="log(exp(-r^2) + 1e7*exp(-((r-5.3)/1e-8)^2))"`)} {
		_, got := prior.Moments()
		assert.InEpsilon(t, variance(0.1, 1), got, 1e-6)
	}
}

func TestBadFormulasNameTheCause(t *testing.T) {
	for formula, want := range map[string]string{
		"0":                   "cannot be normalised",
		"r^2":                 "cannot be normalised",
		"exp(-r)":             "logp is the log",
		"-2*log(r) - r":       "towards r = 0",
		"-log(1+r^4)/4":       "cannot be normalised",
		"-2*log(1+r^2)":       "no finite variance",
		"-log(1+r^4)":         "no finite variance",
		"sqrt(1-r^2)":         "beside r = 1",
		"-r - log(abs(r-1))":  "r = ",
		"-r + sin(1e9*r)":     "too irregular",
		"-(r/1e145)^2":        "change the units",
		"1e20 - r^2":          "take that constant out",
		"-x":                  "the variable is r",
		"-2r":                 "at character",
		"not r < 1 ? -r : 0":  "not (r > 1)",
		"-r // 2":             "comment",
		"-sqr(r)":             `did you mean "sqrt"`,
		"-log(r, 2)":          "one argument",
		"sum(map(1..1e9, #))": "not an operator or function",
		"let a = r; -a":       "may hold only",
		"-r + 'text'":         "may hold only",
		"-r + r.method()":     "may hold only",
	} {
		_, err := denoisers.Parse(`radial:logp="` + formula + `"`)
		assert.ErrorContains(t, err, want, formula)
	}
	_, err := denoisers.Parse(`radial:logp="-1.5*log(r)-r",real=true`)
	assert.ErrorContains(t, err, "along the real line")
	assert.ErrorContains(t, new(denoisers.Radial).Denoise(nil, nil, nil, nil), "NewRadial")
}
