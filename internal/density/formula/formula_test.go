package formula_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/density/formula"
)

func TestATrialIsTheDensity(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for text, isReal := range map[string]bool{
		"-(r/1e-40)^0.7":                    false,
		"-2.3*log(1+r^2)":                   false,
		"-((r-5)/1e-5)^2":                   false,
		"-abs(re-1) - im^4":                 false,
		"-abs((x-3e9)/1e9)^1.3":             true,
		"x > 0 ? -0.7*log(x) - x : -inf":    true,
		"x > 2 and x < 2.5 ? x : -inf":      true,
		"log(exp(-x^2) + exp(-80-x^2/1e9))": true,
	} {
		t.Run(text, func(t *testing.T) {
			f, values := formula.Formula{Text: text, Real: isReal}, []float64{math.Inf(-1), math.Inf(1)}
			whole, err := f.Density(values)
			require.NoError(t, err)
			trial, err := f.Trial(values)
			require.NoError(t, err)
			_, variance := whole.Moments()
			_, got := trial.Moments()
			assert.InEpsilon(t, variance, got, 1e-8)
			for k := range 150 {
				sigma := variance * math.Pow(10, 40*rng.Float64()-30)
				centre := [...]complex128{0, trial.Draw(rng), cmplx.Rect(math.Sqrt(variance)*math.Pow(10, 5*rng.Float64()), 7*rng.Float64())}[k%3]
				r := centre + cmplx.Rect(2*math.Sqrt(sigma), 7*rng.Float64())
				want, got := whole.Posterior(r, sigma), trial.Posterior(r, sigma)
				deviation := math.Sqrt(want.Variance)
				slack := 1e-6*deviation + 1e-14*cmplx.Abs(want.Mean) // an edge is placed to a few ulps
				require.InDelta(t, 0, cmplx.Abs(want.Mean-got.Mean), slack, "R = %g, Σ = %g", r, sigma)
				require.InDelta(t, want.Variance, got.Variance, slack*deviation, "R = %g, Σ = %g", r, sigma)
				require.InDelta(t, want.LogZ, got.LogZ, 1e-7*(1+math.Abs(want.LogZ)), "R = %g, Σ = %g", r, sigma)
			}
		})
	}
}

func TestATrialRefusesFaultsFarFromTheMass(t *testing.T) {
	for text, want := range map[string]string{
		"-x^2 + 1e-40*x^4":    "cannot be normalised",
		"-1.4*log(1+x^2)":     "no finite variance",
		"-x^2 + log(1e30-x)":  "NaN",
		"-x^2 + 1e-60/abs(x)": "cannot be normalised",
		"(-x^2)^0.5":          "NaN",
	} {
		_, err := formula.Formula{Text: text, Real: true}.Trial([]float64{math.Inf(-1), math.Inf(1)})
		assert.ErrorContains(t, err, want, text)
	}
}
