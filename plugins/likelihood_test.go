package plugins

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

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation/likelihoodcheck"
)

// relayLikelihoods serves any built-in likelihood.
var relayLikelihoods = likelihood.Family{
	Name:   "relay",
	Params: []likelihood.Param{{Name: "spec"}, {Name: "real", Default: "false"}},
	New: func(args *likelihood.Args) (likelihood.Likelihood, error) {
		l, err := likelihood.Parse(args.Text("spec"))
		if err == nil && args.Bool("real") {
			l = l.(likelihood.RealFormer).RealForm()
		}
		return l, err
	},
}

var faultyLikelihoods = likelihood.Family{
	Name:   "faulty",
	Params: []likelihood.Param{{Name: "fault", Default: "none"}},
	New: func(args *likelihood.Args) (likelihood.Likelihood, error) {
		switch args.Text("fault") {
		case "hidden-form":
			return likelihood.Sign{}, nil
		case "rounded":
			return rounded{likelihood.Outliers{Rate: 0.1}, likelihood.Outliers{Rate: 0.1, Var: 1.23456}}, nil
		}
		return faultyScore(args.Text("fault")), nil
	},
}

// faultyScore has no optional capability. testdata/faulty.py has its twin.
type faultyScore string

func (f faultyScore) Score(_ []complex128, w []float64, _, _ []complex128, _ []float64) error {
	switch f {
	case "nan":
		w[1] = math.NaN()
	case "raise":
		panic("out of luck")
	}
	return nil
}

// rounded prints too few digits of what it guesses.
type rounded struct {
	likelihood.Learner
	likelihood.Likelihood
}

func (r rounded) Guess([]complex128) (likelihood.Likelihood, error) { return r, nil }
func (rounded) String() string                                      { return "outliers:rate=0.1,var=1.23" }

func parseLikelihood(p *Plugin, text string) (likelihood.Likelihood, error) {
	registry := new(likelihood.Registry)
	spec, err := likelihood.ParseSpec(text)
	if err := errors.Join(err, register(registry.Register, p.Likelihoods(), nil)); err != nil {
		return nil, err
	}
	return registry.Build(spec)
}

func buildLikelihood(t *testing.T, p *Plugin, spec string) likelihood.Likelihood {
	l, err := parseLikelihood(p, spec)
	require.NoError(t, err)
	return l
}

// answers is all that a likelihood says of some measurements.
type answers struct {
	g       []complex128
	w, logZ []float64
}

func answersOf(t *testing.T, l likelihood.Likelihood, y []complex128) answers {
	z, c := cavity(len(y))
	a := answers{make([]complex128, len(y)), make([]float64, len(y)), make([]float64, len(y))}
	require.NoError(t, l.Score(a.g, a.w, y, z, c))
	require.NoError(t, l.(likelihood.Normalizer).LogZ(a.logZ, y, z, c))
	return a
}

func measure(t *testing.T, l likelihood.Likelihood, n int) (y []complex128, next uint64) {
	y, _ = cavity(n)
	rng := rand.New(rand.NewPCG(3, 4))
	require.NoError(t, l.(likelihood.Sampler).Sample(y, y, rng))
	return y, rng.Uint64()
}

var builtinLikelihoods = []string{"gaussian", "sign", "quantized:bits=3,step=0.25", "clipped:level=1", "outliers:rate=0.1,var=5", "magnitude"}

func TestAGoLikelihoodIsTheSameBitForBit(t *testing.T) {
	p := open(t, Config{Path: self(t)})
	assert.NotEmpty(t, p.Families(), "it serves priors too")
	for k, spec := range builtinLikelihoods {
		local, err := likelihood.Parse(spec)
		require.NoError(t, err)
		served, n := buildLikelihood(t, p, relay(spec)), 50
		if k == 0 {
			n = chunkEntries + 3
		}
		for _, isReal := range []bool{false, true} {
			assert.Equal(t, isReal, served.(likelihood.RealValued).IsReal())
			y, next := measure(t, local, n)
			servedY, servedNext := measure(t, served, n)
			assert.True(t, assert.ObjectsAreEqual(y, servedY) && next == servedNext, spec)
			assert.True(t, assert.ObjectsAreEqual(answersOf(t, local, y), answersOf(t, served, y)), spec)
			local, served = local.(likelihood.RealFormer).RealForm(), served.(likelihood.RealFormer).RealForm()
		}
	}
}

func TestThePythonExampleIsTheBuiltInLikelihood(t *testing.T) {
	testenv.PluginPython(t)
	var local likelihood.Likelihood = likelihood.Outliers{Rate: 0.1, Var: 5}
	served := buildLikelihood(t, open(t, Config{Path: "examples/impulses.py"}), "impulses:rate=0.1,var=5")
	for _, n := range []int{chunkEntries + 3, 20} {
		y, _ := measure(t, served, n)
		want, got := answersOf(t, local, y), answersOf(t, served, y)
		var worst float64
		for a := range y {
			worst = max(worst, cmplx.Abs(want.g[a]-got.g[a]), math.Abs(want.w[a]-got.w[a]), math.Abs(want.logZ[a]-got.logZ[a]))
		}
		assert.Less(t, worst, 1e-9)
		local, served = local.(likelihood.RealFormer).RealForm(), served.(likelihood.RealFormer).RealForm()
	}
	assert.Equal(t, "impulses:rate=0.1,var=5,real=true", fmt.Sprint(served))
}

func TestALikelihoodLearnsInAPlugin(t *testing.T) {
	inBothLanguages(t, "examples/impulses.py", func(t *testing.T, path string) {
		spec := "impulses:var=50"
		if path == self(t) {
			spec = relay("outliers:var=50")
		}
		l := buildLikelihood(t, open(t, Config{Path: path}), spec).(likelihood.RealFormer).RealForm()
		assert.ErrorIs(t, l.(likelihood.Validator).Validate(), likelihood.ErrIncomplete)
		y, _ := measure(t, likelihood.Outliers{Rate: 0.3, Var: 50, Real: true}, 2000)
		z, _ := cavity(len(y))
		c := slices.Repeat([]float64{1e-4}, len(y))
		assert.NoError(t, l.(likelihood.DataValidator).ValidateData(append(y, cmplx.NaN())))
		err := l.(likelihood.DataValidator).ValidateData(z)
		assert.ErrorContains(t, err, "must be real")
		assert.NotErrorIs(t, err, ErrFailed)

		current, err := l.(likelihood.Learner).Guess(y)
		for k := 0; k < 10 && err == nil; k++ {
			current, err = l.(likelihood.Learner).Learn(current, y, z, c)
		}
		require.NoError(t, err)
		learned, err := likelihood.ParseSpec(fmt.Sprint(current))
		require.NoError(t, err)
		var rate float64
		_, _ = fmt.Sscan(learned.Values["rate"], &rate)
		assert.InDelta(t, 0.3, rate, 0.03)
		assert.Equal(t, []string{"50", "true"}, []string{learned.Values["var"], learned.Values["real"]})
	})
}

func TestALikelihoodsFaultsAreNamed(t *testing.T) {
	inBothLanguages(t, "testdata/faulty.py", func(t *testing.T, path string) {
		p := open(t, Config{Path: path})
		y, c := cavity(3)
		for fault, want := range map[string]string{"nan": "weight NaN for row 1", "raise": "out of luck"} {
			err := buildLikelihood(t, p, "faulty:fault="+fault).Score(make([]complex128, 3), make([]float64, 3), y, y, c)
			assert.ErrorIs(t, err, ErrFailed)
			assert.ErrorContains(t, err, want)
		}
		plain := buildLikelihood(t, p, "faulty")
		_, hasRealForm := plain.(likelihood.RealFormer)
		assert.False(t, hasRealForm)
		assert.NoError(t, plain.(likelihood.DataValidator).ValidateData(y))
		assert.ErrorIs(t, plain.(likelihood.Normalizer).LogZ(c, y, y, c), errors.ErrUnsupported)
		assert.ErrorIs(t, plain.(likelihood.Sampler).Sample(y, y, rand.New(rand.NewPCG(1, 1))), errors.ErrUnsupported)
	})
}

func TestWhatCannotCrossToTheHostIsRefused(t *testing.T) {
	p := open(t, Config{Path: self(t)})
	_, err := parseLikelihood(p, "faulty:fault=hidden-form")
	assert.ErrorContains(t, err, "give its family the parameter real")
	_, err = buildLikelihood(t, p, "faulty:fault=rounded").(likelihood.Learner).Guess([]complex128{1, 2i})
	assert.ErrorContains(t, err, "which is another likelihood")
}

func TestServedLikelihoodsConform(t *testing.T) {
	inBothLanguages(t, "examples/impulses.py", func(t *testing.T, path string) {
		p, specs := open(t, Config{Path: path}), []string{"impulses"}
		if path == self(t) {
			specs = num.Map(append([]string{"outliers"}, builtinLikelihoods...), relay)
		}
		for k, spec := range specs {
			checks, err := likelihoodcheck.Run(buildLikelihood(t, p, spec))
			assert.NoError(t, err, spec)
			for _, c := range checks {
				assert.Equal(t, c.Name == "real-line" || c.Name == "learner" && k > 0, c.Skipped, "%s: %s", spec, c.Name)
			}
		}
	})
}
