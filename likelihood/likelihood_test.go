package likelihood_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/likelihood"
)

func parse(t *testing.T, spec string) likelihood.Likelihood {
	t.Helper()
	l, err := likelihood.Parse(spec)
	require.NoError(t, err)
	return l
}

func eval(t *testing.T, l likelihood.Likelihood, y, z complex128, c float64) (complex128, float64, float64) {
	t.Helper()
	g, w, logZ := []complex128{0}, []float64{0}, []float64{0}
	require.NoError(t, l.Score(g, w, []complex128{y}, []complex128{z}, []float64{c}))
	require.NoError(t, l.(likelihood.Normalizer).LogZ(logZ, []complex128{y}, []complex128{z}, []float64{c}))
	return g[0], w[0], logZ[0]
}

func measure(t *testing.T, l likelihood.Likelihood, count int) []complex128 {
	t.Helper()
	rng, y := rand.New(rand.NewPCG(1, 2)), make([]complex128, count)
	for a := range y {
		y[a] = complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2
	}
	require.NoError(t, l.(likelihood.Sampler).Sample(y, y, rng))
	return y
}

func TestScoresMatchIndependentValues(t *testing.T) {
	text, err := os.ReadFile("testdata/likelihoods.json")
	require.NoError(t, err)
	var cases []struct {
		Likelihood  string
		Y, Z, G     [2]float64
		V, Noise, W float64
		LogZ        float64 `json:"log_z"`
	}
	require.NoError(t, json.Unmarshal(text, &cases))
	require.Len(t, cases, 48)
	for _, c := range cases {
		g, w, logZ := eval(t, parse(t, c.Likelihood), complex(c.Y[0], c.Y[1]), complex(c.Z[0], c.Z[1]), c.V+c.Noise)
		want := complex(c.G[0], c.G[1])
		assert.LessOrEqual(t, cmplx.Abs(g-want), 1e-10*(1+cmplx.Abs(want)), "%+v", c)
		assert.InDelta(t, c.W, w, 1e-8*(1+math.Abs(c.W)), "%+v", c)
		assert.InDelta(t, c.LogZ, logZ, 1e-10*(1+math.Abs(c.LogZ)), "%+v", c)
	}
}

func everyKind() (specs []string) {
	for _, spec := range []string{
		"gaussian:", "sign:", "quantized:bits=3,step=0.25,", "quantized:bits=24,step=1e-06,", "quantized:bits=2,step=0.5,tread=true,",
		"clipped:level=0.5,", "outliers:rate=0.2,var=3,", "magnitude:",
	} {
		specs = append(specs, spec[:len(spec)-1], spec+"real=true")
	}
	return specs
}

func TestScoreAndWeightAreDerivativesOfLogZ(t *testing.T) {
	for _, spec := range everyKind() {
		l := parse(t, spec)
		assert.Equal(t, spec, fmt.Sprint(l))
		for k, y := range measure(t, l, 24) {
			z, c := cmplx.Rect(0.1*float64(k), float64(k)), math.Pow(10, float64(k%4-3))
			h := complex(1e-4*math.Sqrt(c), 0)
			g, w, _ := eval(t, l, y, z, c)
			gRight, _, right := eval(t, l, y, z+h, c)
			gLeft, _, left := eval(t, l, y, z-h, c)
			gUp, _, up := eval(t, l, y, z+1i*h, c)
			gDown, _, down := eval(t, l, y, z-1i*h, c)
			assert.LessOrEqual(t, cmplx.Abs(g-complex(right-left, up-down)/(4*h)), 1e-5*(cmplx.Abs(g)+1/math.Sqrt(c)), "%s at %d", spec, k)
			assert.InDelta(t, -(real(gRight-gLeft)+imag(gUp-gDown))/(4*real(h)), w, 1e-4*(math.Abs(w)+1/c), "%s at %d", spec, k)
		}
	}
}

func TestSamplesFollowTheDensity(t *testing.T) {
	for _, spec := range everyKind() {
		l := parse(t, spec)
		var slope float64 // ∂ log z/∂c, whose mean is 0 at the true c
		for _, y := range measure(t, l, 10000) {
			g, w := l.(likelihood.RowScorer).ScoreRow(y, 0, 1)
			slope += (real(g*cmplx.Conj(g)) - w) / 10000
		}
		assert.InDelta(t, 0, slope, 0.03, spec)
	}
}

func TestScoresAreFiniteFarFromTheData(t *testing.T) {
	for _, spec := range everyKind() {
		l := parse(t, spec)
		for _, y := range measure(t, l, 4) {
			for _, c := range []float64{1e-200, 1e-26, 1e26, 1e200} {
				for _, z := range []complex128{0, y, 1e10 - 3i} {
					g, w := l.(likelihood.RowScorer).ScoreRow(y, z, c)
					if z != 0 || c > 1e-100 { // a magnitude's w is −y²/c² there
						assert.False(t, cmplx.IsNaN(g) || cmplx.IsInf(g) || math.IsNaN(w) || math.IsInf(w, 0), "%s at %g, %g, %g", spec, y, z, c)
					}
				}
			}
		}
	}
}

func TestParametersAreReadFromTheData(t *testing.T) {
	for truth, given := range map[string]string{
		"quantized:bits=3,step=0.13": "quantized", "quantized:bits=10,step=0.002": "quantized", "quantized:bits=4,step=0.1,tread=true": "quantized",
		"quantized:bits=2,step=0.5,real=true": "quantized:step=0.5,real=true", "clipped:level=0.2": "clipped",
	} {
		l, err := parse(t, given).(likelihood.Learner).Guess(measure(t, parse(t, truth), 500))
		require.NoError(t, err)
		assert.Equal(t, truth, fmt.Sprint(l))
	}
	_, err := likelihood.Quantized{}.Guess(measure(t, likelihood.Gaussian{}, 500))
	assert.ErrorContains(t, err, "do not show the step")
}

func TestOutliersAreLearned(t *testing.T) {
	for _, isReal := range []bool{false, true} {
		learner, y := likelihood.Outliers{Real: isReal}, measure(t, likelihood.Outliers{Rate: 0.2, Var: 30, Real: isReal}, 5000)
		z, c := make([]complex128, len(y)), make([]float64, len(y))
		for a := range c {
			c[a] = 1
		}
		l, err := learner.Guess(y)
		for k := 0; k < 20 && err == nil; k++ {
			l, err = learner.Learn(l, y, z, c)
		}
		require.NoError(t, err)
		assert.InEpsilon(t, 0.2, l.(likelihood.Outliers).Rate, 0.1)
		assert.InEpsilon(t, 30, l.(likelihood.Outliers).Var, 0.15)
	}
}

func TestBadSpecsAndDataAreRefused(t *testing.T) {
	for spec, want := range map[string]string{
		"quantised": `no likelihood is named "quantised"`, "clipped:levle=1": `no parameter is named "levle"`, "quantized:bits=0": "from 1 to 32",
		"quantized:bits=40": "from 1 to 32", "outliers:rate=1": "below 1", "clipped:level=-1": "positive", "bits=3": "quantized:bits=3",
	} {
		_, err := likelihood.Parse(spec)
		assert.ErrorContains(t, err, want)
	}
	rounded := measure(t, likelihood.Quantized{Bits: 3, Step: 0.5, Tread: true}, 20)
	for _, c := range []struct {
		spec, want string
		y          []complex128
	}{
		{"magnitude", "-2 at index 1", []complex128{cmplx.NaN(), -2}},
		{"sign", "real=true", []complex128{1, -1}},
		{"sign:real=true", "0 has no sign", []complex128{1, 0}},
		{"clipped:level=1", "clipped at ±1", []complex128{2i}},
		{"outliers:real=true", "must be real", []complex128{2i}},
		{"quantized:bits=3,step=0.5", "tread=true", rounded},
	} {
		assert.ErrorContains(t, parse(t, c.spec).(likelihood.DataValidator).ValidateData(c.y), c.want)
	}
}
