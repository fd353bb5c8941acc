package likelihoodcheck_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation/likelihoodcheck"
)

func TestEveryBuiltInPasses(t *testing.T) {
	specs := []string{
		"quantized:bits=1,step=1", "quantized:bits=3,step=1e-9", "quantized:bits=12,step=4e6,tread=true", "clipped:level=2e-7", "clipped:level=32767,real=true",
		"outliers:rate=0.05,var=10", "outliers:rate=1e-3,var=1e20", "outliers:rate=0.9,var=1e-12",
	}
	for _, family := range likelihood.Builtin().Families() {
		specs = append(specs, family.Name)
	}
	for _, spec := range specs {
		l, err := likelihood.Parse(spec)
		require.NoError(t, err)
		checks, err := likelihoodcheck.Run(l)
		assert.NoError(t, err, spec)
		assert.Len(t, checks, 11)
	}
}

func TestALikelihoodNeedsOnlyItsScore(t *testing.T) {
	type validated interface {
		likelihood.Likelihood
		likelihood.DataValidator
	}
	for _, l := range []validated{likelihood.Sign{}, likelihood.Magnitude{}} {
		checks, err := likelihoodcheck.Run(struct{ validated }{l})
		require.NoError(t, err)
		assert.Equal(t, likelihoodcheck.Check{Name: "sampler", Passed: true, Skipped: true, Limit: 6, Detail: "the likelihood is not a Sampler"}, checks[8])
	}
}

type whole interface {
	likelihood.Likelihood
	likelihood.Normalizer
	likelihood.Sampler
}

// slipped scores as one likelihood does, but for an edit.
type slipped struct {
	whole
	edit func(g *complex128, w *float64, y, z *complex128, c float64)
}

func (s slipped) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	err := s.whole.Score(g, w, y, z, c)
	for a := range g {
		s.edit(&g[a], &w[a], &y[a], &z[a], c[a])
	}
	return err
}

// mixed takes each method from another likelihood.
type mixed struct {
	likelihood.Likelihood
	likelihood.Normalizer
	likelihood.Sampler
}

type firstVariance struct{ whole }

func (f firstVariance) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	same := make([]float64, len(c))
	for a := range same {
		same[a] = c[0]
	}
	return f.whole.Score(g, w, y, z, same)
}

type otherRow struct{ likelihood.Sign }

func (otherRow) ScoreRow(y, z complex128, c float64) (complex128, float64) {
	return likelihood.Gaussian{}.ScoreRow(y, z, c)
}

type unnormalised struct{ likelihood.Gaussian }

func (u unnormalised) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	err := u.Gaussian.LogZ(logZ, y, z, c)
	for a := range logZ {
		logZ[a] += math.Log(c[a])
	}
	return err
}

type unseeded struct{ likelihood.Outliers }

func (u unseeded) Sample(y, from []complex128, _ *rand.Rand) error {
	return u.Outliers.Sample(y, from, rand.New(rand.NewPCG(rand.Uint64(), 0)))
}

type falselyReal struct{ whole }

func (falselyReal) IsReal() bool { return true }

type badForm struct{ whole }

func (b badForm) RealForm() likelihood.Likelihood { return falselyReal(b) }

type forgetful struct{ likelihood.Outliers }

func (forgetful) Learn(current likelihood.Likelihood, _, _ []complex128, _ []float64) (likelihood.Likelihood, error) {
	next := current.(likelihood.Outliers)
	next.Var *= 10
	return next, nil
}

func TestSlipsAreCaught(t *testing.T) {
	outliers, tiny := likelihood.Outliers{Rate: 0.1, Var: 4}, likelihood.Clipped{Level: 1e-8}
	for _, c := range []struct {
		check, words string
		likelihood   likelihood.Likelihood
	}{
		{"weight", "factor of 2", slipped{likelihood.Sign{}, func(_ *complex128, w *float64, _, _ *complex128, _ float64) { *w *= 2 }}},
		{"weight", "a term of w", slipped{outliers, func(_ *complex128, w *float64, _, _ *complex128, _ float64) { *w = max(*w, 0) }}},
		{"variance", "real number", slipped{tiny, func(g *complex128, w *float64, _, _ *complex128, _ float64) { *g, *w = *g*2, *w*2 }}},
		{"log-z-gradient", "conjugated", slipped{likelihood.Magnitude{}, func(g *complex128, _ *float64, _, _ *complex128, _ float64) { *g = cmplx.Conj(*g) }}},
		{"finite", "division by |Z|", slipped{likelihood.Magnitude{}, func(g *complex128, _ *float64, _, z *complex128, _ float64) { *g *= *z / complex(cmplx.Abs(*z), 0) }}},
		{"inputs-unchanged", "in place", slipped{outliers, func(_ *complex128, _ *float64, y, z *complex128, _ float64) { *y -= *z }}},
		{"split", "one c", firstVariance{likelihood.Sign{}}},
		{"split", "ScoreRow", otherRow{}},
		{"log-z-level", "−log(πc)", unnormalised{}},
		{"log-z-gradient", "", mixed{tiny, likelihood.Clipped{Level: 2e-8}, tiny}},
		{"sampler", "different measurements", mixed{outliers, outliers, likelihood.Outliers{Rate: 0.1, Var: 8}}},
		{"sampler", "different measurements", mixed{tiny, tiny, likelihood.Quantized{Bits: 2, Step: 1e-8}}},
		{"sampler", "one seed", unseeded{outliers}},
		{"real-line", "not acted on", falselyReal{likelihood.Gaussian{}}},
		{"real-form", "it fails", badForm{likelihood.Gaussian{}}},
		{"learner", "does not maximise", forgetful{}},
	} {
		_, err := likelihoodcheck.Run(c.likelihood)
		if assert.ErrorIs(t, err, likelihoodcheck.ErrFailed, c.check) {
			assert.Regexp(t, "(?m)^"+c.check+`: .*\Q`+c.words+`\E`, err.Error())
		}
	}
}

func TestAPanicIsAnError(t *testing.T) {
	_, err := likelihoodcheck.Run(slipped{whole: likelihood.Sign{}})
	assert.ErrorContains(t, err, "the likelihood panicked")
}
