package denoisers_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// near has Σ from 1e-8 to 1e4 times a prior's variance, and R about its draws, its marked places and its tails.
func near(t *testing.T, prior denoisers.Prior, n int, tails float64, marks ...complex128) points {
	rng, x := rand.New(rand.NewPCG(7, 8)), make([]complex128, 1)
	mean, variance := prior.Moments()
	return newPoints(n, func() (complex128, float64) {
		require.NoError(t, prior.(denoisers.Sampler).Sample(x, rng))
		sigma := variance * math.Pow(10, 12*rng.Float64()-8)
		switch k := rng.IntN(3); {
		case k == 0 && len(marks) > 0:
			x[0] = marks[rng.IntN(len(marks))]
		case k == 1:
			sigma = variance * math.Pow(10, 3*rng.Float64()-2)
			x[0] = mean + cmplx.Rect(tails*rng.Float64()*math.Sqrt(variance), 7*rng.Float64())
		}
		return x[0] + cmplx.Rect(3*rng.Float64()*math.Sqrt(sigma), 7*rng.Float64()), sigma
	})
}

// graded returns a rule from the first cut to the last, in pieces that shrink towards each cut.
func graded(ratio, least float64, cuts ...float64) (x, w []float64) {
	var u, weights [10]float64
	quad.Legendre{}.FixedLocations(u[:], weights[:], 0, 1)
	for k := 1; k < len(cuts); k++ {
		half := (cuts[k] - cuts[k-1]) / 2
		for outer := half; outer > 0; {
			inner := outer / ratio
			if inner < least {
				inner = 0
			}
			for j := range u {
				at, weight := inner+(outer-inner)*u[j], (outer-inner)*weights[j]
				x, w = append(x, cuts[k-1]+at, cuts[k]-at), append(w, weight, weight)
			}
			outer = inner
		}
	}
	return x, w
}

// including adds a place to sorted cuts, if it lies among them.
func including(cuts []float64, at float64) []float64 {
	return slices.Sorted(slices.Values(append(slices.Clone(cuts), min(max(at, cuts[0]), cuts[len(cuts)-1]))))
}

// summed gives the posteriors by brute force. For each R and Σ, measure lists points and the logs of their prior weights.
func (p points) summed(measure func(r complex128, sigma float64) ([]complex128, []float64)) points {
	moments := func(r complex128, sigma float64) (mean complex128, variance, logZ float64) {
		x, w := measure(r, sigma)
		squared := func(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
		for j := range x {
			w[j] -= squared(x[j]-r) / sigma
		}
		top, total := slices.Max(w), 0.0
		for j := range x {
			w[j] = math.Exp(w[j] - top)
			total, mean = total+w[j], mean+complex(w[j], 0)*x[j]
		}
		mean /= complex(total, 0)
		for j := range x {
			variance += w[j] / total * squared(x[j]-mean)
		}
		return mean, variance, top + math.Log(total)
	}
	_, _, logMass := moments(0, math.Inf(1))
	for i := range p.r {
		p.mean[i], p.variance[i], p.logZ[i] = moments(p.r[i], p.sigma[i])
		p.logZ[i] -= logMass
	}
	return p
}

func TestDensitiesOnTheLine(t *testing.T) {
	testenv.Long(t)
	for spec, c := range map[string]struct {
		logp func(x float64) float64
		cuts []float64
	}{
		`formula:logp="-abs(x-1) - 0.5*x"`:                  {func(x float64) float64 { return -math.Abs(x-1) - x/2 }, []float64{-1e3, 1, 1e3}},
		`formula:logp="-sqrt(abs(x))"`:                      {func(x float64) float64 { return -math.Sqrt(math.Abs(x)) }, []float64{-1e5, 0, 1e5}},
		`formula:logp="-(x^2-4)^2 + x"`:                     {func(x float64) float64 { return x - (x*x-4)*(x*x-4) }, []float64{-70, -8, -6, -4, -2, 2, 4, 6, 8, 70}},
		`formula:logp="-2*log(1+(x+3)^2)"`:                  {func(x float64) float64 { return -2 * math.Log1p((x+3)*(x+3)) }, []float64{-1e9, -3, 1e9}},
		`formula:logp="x",min=-1,max=0.3`:                   {func(x float64) float64 { return x }, []float64{-1, 0.3}},
		`formula:logp="(k-1)*log(x) - x",k=0.7,min=0`:       {func(x float64) float64 { return -0.3*math.Log(x) - x }, []float64{0, 1e3}},
		`formula:logp="-log(x)^2/2 - log(x)",min=0`:         {func(x float64) float64 { return -math.Log(x) * (math.Log(x)/2 + 1) }, []float64{0, 1e6}},
		`formula:logp="abs(x) > 1 ? -abs(x) : -inf",max=30`: {func(x float64) float64 { return math.Log(max(math.Copysign(1, math.Abs(x)-1), 0)) - math.Abs(x) }, []float64{-1e3, -1, 1, 30}},
		"exponential:scale=3":                               {func(x float64) float64 { return -x / 3 }, []float64{0, 1e4}},
		"uniform:min=-3,max=-1":                             {func(float64) float64 { return 0 }, []float64{-3, -1}},
		"student:dof=3,scale=2,real=true":                   {func(x float64) float64 { return -2 * math.Log1p(x*x/12) }, []float64{-1e9, 0, 1e9}},
	} {
		t.Run(spec, func(t *testing.T) {
			prior := parse(t, spec)
			want := near(t, prior, 15, 30, complex(c.cuts[(len(c.cuts)-1)/2], 0)).summed(func(r complex128, _ float64) (x []complex128, logW []float64) {
				at, w := graded(1.2, 1e-13, including(c.cuts, real(r))...)
				for j := range at {
					x, logW = append(x, complex(at[j], 0)), append(logW, math.Log(w[j])+c.logp(at[j]))
				}
				return x, logW
			})
			want.agree(t, want.under(t, prior), 1e-6)
		})
	}
}

func TestDensitiesOnThePlane(t *testing.T) {
	testenv.Thorough(t)
	for formula, c := range map[string]struct {
		logp          func(r, phase float64) float64
		radii, phases []float64
	}{
		"-r + cos(phase)":                   {func(r, a float64) float64 { return math.Cos(a) - r }, []float64{0, 300}, []float64{-math.Pi, math.Pi}},
		"-(r-1)^2/0.02 + 2*cos(4*phase)":    {func(r, a float64) float64 { return 2*math.Cos(4*a) - 50*(r-1)*(r-1) }, []float64{0, 1, 3, 20}, []float64{-math.Pi, -2, -1, 0, 1, 2, math.Pi}},
		"-abs(r-1.3) - abs(phase-1)":        {func(r, a float64) float64 { return -math.Abs(r-1.3) - math.Abs(a-1) }, []float64{0, 1.3, 300}, []float64{-math.Pi, 1, math.Pi}},
		"r < 1.3 and phase > 1 ? re : -inf": {func(r, a float64) float64 { return r * math.Cos(a) }, []float64{0, 1.3}, []float64{1, math.Pi}},
		"-2.5*log(1+r^2) + sin(phase)":      {func(r, a float64) float64 { return math.Sin(a) - 2.5*math.Log1p(r*r) }, []float64{0, 1e5}, []float64{-math.Pi, math.Pi}},
		"-log(r) - r^2 + im":                {func(r, a float64) float64 { return r*math.Sin(a) - math.Log(r) - r*r }, []float64{0, 20}, []float64{-math.Pi, math.Pi}},
	} {
		t.Run(formula, func(t *testing.T) {
			prior := parse(t, `formula:logp="`+formula+`"`)
			want := near(t, prior, 4, 8, 0, -1, 1.3i, cmplx.Rect(1.3, 1)).summed(func(r complex128, sigma float64) (x []complex128, logW []float64) {
				least := min(math.Sqrt(sigma), 1) / 10
				radii, alongRadius := graded(2, least, including(c.radii, cmplx.Abs(r))...)
				phases, alongPhase := graded(2, least/(1+cmplx.Abs(r)), including(c.phases, cmplx.Phase(r))...)
				for i, s := range radii {
					for j, a := range phases {
						x, logW = append(x, cmplx.Rect(s, a)), append(logW, math.Log(s*alongRadius[i]*alongPhase[j])+c.logp(s, a))
					}
				}
				return x, logW
			})
			want.agree(t, want.under(t, prior), 1e-4)
		})
	}
}

func TestFormulasEqualClosedForms(t *testing.T) {
	testenv.Long(t)
	for formula, same := range map[string]string{
		`"-(x-m)^2/2",m=1e5`:                                     "gaussian:mean=1e5,var=1,real=true",
		`"-(x/1e-80+2)^2/2",rho=0.1`:                             "bernoulli-gaussian:rho=0.1,mean=-2e-80,var=1e-160,real=true",
		`"-x/s",s=3e40,min=0,rho=0.2`:                            "exponential:scale=3e40,rho=0.2",
		`"0",min=2,max=3,rho=0.2`:                                "uniform:min=2,max=3,rho=0.2",
		`"log(exp(-x^2) + 1e4*exp(-1e8*(x+7)^2))"`:               "gaussian-mixture:weights=[1,1],means=[0,-7],vars=[0.5,0.5e-8],real=true",
		`"-3*log(1+r^2/8)"`:                                      "student:dof=4,scale=2",
		`"-r^2 + 2*im"`:                                          "gaussian:mean=i,var=1",
		`"-r^2*1e-60 + 0*phase",rho=0.1`:                         "bernoulli-gaussian:rho=0.1,var=1e60",
		`"-((re+im)^2 + (re-im-2e-27)^2)/2e-60"`:                 "gaussian:mean=1e-27-1e-27i,var=1e-60",
		`"log(exp(-r^2) + 1e4*exp(-1e4*((re-5.3)^2+(im+2)^2)))"`: "gaussian-mixture:weights=[1,1],means=[0,5.3-2i],vars=[1,1e-4]",
	} {
		t.Run(formula, func(t *testing.T) {
			prior, closed := parse(t, "formula:logp="+formula), parse(t, same)
			tol := 1e-4
			if closed.(denoisers.RealValued).IsReal() {
				tol = 1e-6
			}
			_, want := closed.Moments()
			_, got := prior.Moments()
			assert.InEpsilon(t, want, got, tol/10)
			p := near(t, closed, 300, 100, 0)
			p.under(t, closed).agree(t, p.under(t, prior), tol)
		})
	}
}

// Each is the radial table itself, so it is as fast.
func TestRadialFormulasAreRecognised(t *testing.T) {
	p := scattered(50, 1, 5)
	want := p.under(t, parse(t, `radial:logp="-r^2/4"`))
	for _, formula := range []string{"-r^2/4", "-(re^2+im^2)/4", "-re*re/4 - (im/2)^2"} {
		want.agree(t, p.under(t, parse(t, `formula:logp="`+formula+`"`)), 0)
	}
}

func TestRefusalsNameThePlace(t *testing.T) {
	testenv.Long(t)
	for formula, want := range map[string]string{
		`"-x"`:                       "cannot be normalised along the real line: it must fall faster than |x|^-1 as x goes to -Inf",
		`"0",min=0`:                  "as x goes to +Inf",
		`"-log(1+x^2)"`:              "no finite variance",
		`"-log(x) - x",min=0`:        "towards x = 0",
		`"log(x) - x"`:               "NaN at x = -1",
		`"log(4-x^2)",min=0`:         "NaN at x = 2",
		`"-log(1-x)",min=0,max=1`:    "near x = 1",
		`"-re^2"`:                    "as im goes to",
		`"-(re-im)^2"`:               "cannot be normalised over the plane",
		`"-(re-2*im)^2"`:             "cannot be normalised",
		`"re*im"`:                    "cannot be normalised over the plane",
		`"exp(r) + cos(phase)"`:      "cannot be normalised over the plane",
		`"-2*log(r) - r + re/2"`:     "towards r = 0",
		`"-2*log(1+r^2)+sin(phase)"`: "no finite variance",
		`"sqrt(re) - r"`:             "NaN at re = -",
		`"r < 0 ? phase : -inf"`:     "no density",
		`"-abs(x/s)"`:                `"s" has no value; add s=… or s=learn`,
		`"-abs(x/s)",s=1,ss=2`:       `no parameter is named "ss"`,
		`"-abs(x/s)",s=i`:            "finite real number",
		`"-abs(x/rho)",rho=0.1`:      "another name",
		`"s*abs(x)^0",s=learn`:       "no start was found",
		`"-x^2",min=2,max=1`:         "min must be below max",
		`"-x^2 - im^2"`:              "lies on the real line",
		`"-r",min=1`:                 "min and max bound x",
		`"-r-im^2",real=true`:        "real prior cannot have",
	} {
		t.Run(formula, func(t *testing.T) {
			_, err := denoisers.Parse("formula:logp=" + formula)
			assert.ErrorContains(t, err, want)
		})
	}
}

// The term in phase keeps the first of each pair from being seen to be the second.
func TestFarBeyondAnEdge(t *testing.T) {
	for _, formula := range []string{"r < 1.3 ? 0 : -inf", "re > 0.3 and abs(im) < 2 ? -r^2 : -inf"} {
		tree, table := parse(t, `formula:logp="(`+formula+`) + 0*phase"`), parse(t, `formula:logp="`+formula+`"`)
		for _, sigma := range []float64{1e-2, 1e-4} {
			p := newPoints(1, func() (complex128, float64) { return -2 + 0.7i, sigma })
			p.under(t, table).agree(t, p.under(t, tree), 1e-4)
		}
	}
}
