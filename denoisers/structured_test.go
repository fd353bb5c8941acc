package denoisers_test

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
)

// withArrays builds a SPEC that may name a few arrays.
func withArrays(text string) (denoisers.Prior, error) {
	registry := denoisers.Builtin()
	registry.ReadArray = func(file string) (denoisers.Array, error) {
		array, ok := map[string]denoisers.Array{
			"rho":     {Shape: []int{4}, Values: []complex128{0.9, 0.1, 0, 1}},
			"powers":  {Shape: []int{2, 2}, Values: []complex128{1, 4, 0.5, 2}},
			"two":     {Shape: []int{2}, Values: []complex128{1, -3}},
			"nan":     {Shape: []int{2}, Values: []complex128{1, cmplx.NaN()}},
			"W":       {Shape: []int{4, 2}, Values: []complex128{1, 0.5, -1, 1, 0.2, 2, 0, 0}},
			"square":  {Shape: []int{2, 2}, Values: []complex128{1, 0, 0, 1}},
			"complex": {Shape: []int{4, 1}, Values: []complex128{1i, 1, 2, -1i}},
		}[file]
		if !ok {
			return array, errors.New("no such file")
		}
		return array, nil
	}
	spec, err := denoisers.ParseSpec(text)
	if err != nil {
		return nil, err
	}
	return registry.Build(spec)
}

func structured(t *testing.T, text string) denoisers.Prior {
	prior, err := withArrays(text)
	require.NoError(t, err, text)
	return prior
}

func posteriorOf(t *testing.T, d denoisers.Denoiser, r []complex128, sigma []float64) ([]complex128, []float64) {
	mean, variance := make([]complex128, len(r)), make([]float64, len(r))
	require.NoError(t, d.Denoise(mean, variance, r, sigma))
	return mean, variance
}

func started(t *testing.T, prior denoisers.Prior, size, batch int) denoisers.Denoiser {
	d, err := prior.(denoisers.Coupled).Start(denoisers.Layout{Shape: []int{size}, Batch: batch})
	require.NoError(t, err)
	return d
}

func activityOf(t *testing.T, d denoisers.Denoiser, r []complex128, sigma []float64) []float64 {
	p := make([]float64, len(r))
	require.NoError(t, d.(interface {
		Activity([]float64, []complex128, []float64) error
	}).Activity(p, r, sigma))
	return p
}

func TestEachEntryHasThePriorOfItsOwnParameters(t *testing.T) {
	r, sigma := []complex128{1 + 1i, -2, 3, 0.1i}, []float64{0.5, 1, 0.1, 2}
	for _, isReal := range []bool{false, true} {
		prior := structured(t, fmt.Sprint("bernoulli-gaussian:rho=@rho,mean=[1,0,2,-1],var=@powers,real=", isReal))
		mean, variance := posteriorOf(t, prior, r, sigma)
		logZ := make([]float64, 4)
		require.NoError(t, prior.(denoisers.Normalizer).LogZ(logZ, r, sigma))
		for i, alike := range map[int]denoisers.BernoulliGaussian{0: {Rho: 0.9, Mean: 1, Var: 1}, 1: {Rho: 0.1, Var: 4}, 3: {Rho: 1, Mean: -1, Var: 2}} {
			alike.Real = isReal
			m, v := posteriorOf(t, alike, r[i:i+1], sigma[i:i+1])
			var z [1]float64
			require.NoError(t, alike.LogZ(z[:], r[i:i+1], sigma[i:i+1]))
			assert.InDeltaSlice(t, []float64{0, v[0], z[0]}, []float64{cmplx.Abs(mean[i] - m[0]), variance[i], logZ[i]}, 1e-10)
		}
		assert.Zero(t, num.Abs2(mean[2])+variance[2], "an entry whose rho is 0")
	}
}

func TestEntrywiseLearnsTheNumbersThatAreLeftOut(t *testing.T) {
	const n = 4000
	rng := rand.New(rand.NewPCG(1, 2))
	varied := num.Map(num.Counting(n), func(k float64) float64 { return 0.1 + 0.8*k/n })
	list := fmt.Sprint(varied)
	for truth, given := range map[string]string{"rho=" + list + ",mean=2,var=3": "rho=" + list + ",mean=learn", "rho=0.3,var=" + list: "var=" + list} {
		r, sigma, want := make([]complex128, n), slices.Repeat([]float64{0.02}, n), structured(t, "bernoulli-gaussian:"+truth).(denoisers.Entrywise)
		require.NoError(t, want.SampleSignal(r, denoisers.Layout{Shape: []int{n}, Batch: 1}, rng))
		for i := range r {
			r[i] += complex(rng.NormFloat64(), rng.NormFloat64()) / 10
		}
		learner := structured(t, "bernoulli-gaussian:"+given).(denoisers.Learner)
		now, err := learner.Guess(1, 0.5)
		for k := 0; k < 15 && err == nil; k++ {
			now, err = learner.Learn(now, make([]complex128, n), make([]float64, n), r, sigma)
		}
		require.NoError(t, err)
		got := now.(denoisers.Entrywise)
		assert.InEpsilonSlice(t, []float64{want.Rho[0], want.Var[0]}, []float64{got.Rho[0], got.Var[0]}, 0.1)
		if want.Mean[0] != 0 {
			assert.InDelta(t, 0, cmplx.Abs(got.Mean[0]-want.Mean[0]), 0.15)
		}
	}
}

func TestJointWeighsAWholeRowByBayesRule(t *testing.T) {
	r, sigma := []complex128{1, 0.3i, -0.5 + 1i, 0.2, 0.1, -0.4}, []float64{0.5, 0.2, 1, 0.3, 0.4, 0.6}
	d := started(t, structured(t, "joint:rho=0.2,var=[1,3]"), 2, 3)
	mean, variance := posteriorOf(t, d, r, sigma)
	activity := activityOf(t, d, r, sigma)
	for row, tau := range []float64{1, 3} {
		on, off := 0.2, 0.8
		for k := row; k < len(r); k += 2 {
			on, off = on*math.Exp(-num.Abs2(r[k])/(tau+sigma[k]))/(tau+sigma[k]), off*math.Exp(-num.Abs2(r[k])/sigma[k])/sigma[k]
		}
		for k, p := row, on/(on+off); k < len(r); k += 2 {
			gain := tau / (tau + sigma[k])
			m := num.Scale(gain, r[k])
			assert.InDeltaSlice(t, []float64{0, p*(gain*sigma[k]+num.Abs2(m)) - p*p*num.Abs2(m), p}, []float64{cmplx.Abs(mean[k] - num.Scale(p, m)), variance[k], activity[k]}, 1e-12)
		}
	}
}

func TestSectionsAgreeWithAListOfAllCodewords(t *testing.T) {
	r, sigma, values := []complex128{0.7, 0.2 + 5i, -0.1, -2, -1, 0.5}, []float64{0.5, 0.2, 1, 3, 4, 2}, []float64{1, -3}
	d := started(t, structured(t, "sections:size=3,value=@two"), 6, 1)
	mean, variance := posteriorOf(t, d, r, sigma)
	chances, total := make([]float64, 6), 0.0
	for word := range 9 {
		x, p := make([]float64, 6), 1.0
		x[word%3], x[3+word/3] = values[0], values[1]
		for i := range x {
			p *= math.Exp(-math.Pow(real(r[i])-x[i], 2) / sigma[i])
		}
		chances[word%3], chances[3+word/3], total = chances[word%3]+p, chances[3+word/3]+p, total+p
	}
	for i, activity := range activityOf(t, d, r, sigma) {
		p, c := chances[i]/total, values[i/3]
		assert.InDeltaSlice(t, []float64{c * p, 0, c * c * p * (1 - p), p}, []float64{real(mean[i]), imag(mean[i]), variance[i], activity}, 1e-11)
	}
	_, variance = posteriorOf(t, started(t, denoisers.Sections{Size: 2}, 2, 1), []complex128{1, 0}, []float64{0.01, 0.01})
	assert.InEpsilon(t, math.Exp(-200), variance[0], 1e-9, "1 − π is not rounded to 0")
}

func TestStructuredPriorsDrawWhatTheirMomentsSay(t *testing.T) {
	const draws = 4000
	for _, text := range []string{
		"bernoulli-gaussian:rho=@rho,mean=1i,var=@powers", "gaussian:mean=@complex,var=2", "joint:rho=0.5,var=@powers,real=true", "sections:size=2,value=@two",
		"layer:weights=@W,activation=relu,bias=@rho,prior=(gaussian:mean=0.5,var=1,real=true)", "layer:weights=@W,activation=sign,bias=0.5,prior=(gaussian:var=[1,2],real=true)",
		"layer:weights=@complex,activation=linear,prior=(qam:order=4)",
		"layer:weights=@W,activation=relu,prior=(layer:weights=@square,activation=linear,prior=(gaussian:var=2,real=true))",
	} {
		prior, rng := structured(t, text), rand.New(rand.NewPCG(3, 4))
		assert.Equal(t, fmt.Sprint(prior), fmt.Sprint(structured(t, fmt.Sprint(prior))))
		mean, variance, x := make([]complex128, 4), make([]float64, 4), make([]complex128, 8)
		require.NoError(t, prior.(denoisers.PerEntry).EntryMoments(mean, variance), text)
		sums, squares := make([]complex128, 4), make([]float64, 4)
		for range draws {
			require.NoError(t, prior.(denoisers.SignalSampler).SampleSignal(x, denoisers.Layout{Shape: []int{4}, Batch: 2}, rng))
			for i, z := range x[4:] {
				sums[i], squares[i] = sums[i]+z/draws, squares[i]+num.Abs2(z-mean[i])/draws
				if _, joint := prior.(denoisers.Joint); joint {
					require.Equal(t, x[i] == 0, z == 0)
				}
			}
		}
		for i, v := range variance {
			assert.InDelta(t, 0, cmplx.Abs(sums[i]-mean[i]), 0.07*math.Sqrt(v)+1e-9, text)
			assert.InDelta(t, v, squares[i], 0.2*v, text)
		}
	}
}

func TestStructuredPriorsNameWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"bernoulli-gaussian:rho=@powers":                             "rho must be a probability, from 0 to 1, but holds 4 at index 1",
		"gaussian:var=@two":                                          "var must be a variance",
		"gaussian:var=@complex":                                      "var must be real",
		"gaussian:var=@nan":                                          "var: the array holds NaN at index 1",
		"gaussian:var=@absent":                                       "var: no such file",
		"gaussian:var=@powers,mean=@two":                             "mean has 2 values, but another parameter has 4",
		"gaussian:mean=@complex,real=true":                           "set real=false",
		"joint:rho=0":                                                "rho must be above 0",
		"laplace:scale=@two":                                         "scale takes one number, and no array",
		"sections":                                                   "size is missing",
		"sections:size=1":                                            "at least 2",
		"sections:size=2,value=@rho":                                 "not zero",
		"layer:weights=@two,activation=relu":                         "with a matrix",
		"layer:weights=@W,activation=rleu":                           "relu",
		"layer:weights=@complex,activation=sign":                     "that are real",
		"layer:weights=@W,activation=relu,bias=@two":                 "bias has 2 values",
		"layer:weights=@W,activation=relu,prior=(qam:order=4)":       "real",
		"layer:weights=@complex,activation=linear,real=true":         "set real=false",
		"layer:weights=@W,activation=linear,prior=(gaussian:var=-1)": "var must be positive",
	} {
		_, err := withArrays(text)
		assert.ErrorContains(t, err, want, text)
	}
	_, err := denoisers.Parse("gaussian:var=@powers")
	assert.ErrorContains(t, err, "nothing here reads files")

	for _, text := range []string{"joint:rho=0.1,var=@powers", "gaussian:var=@powers", "sections:size=4", "sections:size=2,value=@two", "layer:weights=@W,activation=relu"} {
		prior, x, layout := structured(t, text), make([]complex128, 6), denoisers.Layout{Shape: []int{6}, Batch: 1}
		assert.Regexp(t, `x has (6|3 sections)|6 entries of x`, prior.(denoisers.PerEntry).EntryMoments(x, make([]float64, 6)), text)
		assert.Regexp(t, `x has (6|3 sections)|6 entries of x`, prior.(denoisers.SignalSampler).SampleSignal(x, layout, rand.New(rand.NewPCG(1, 1))), text)
	}
	err = denoisers.Joint{}.SampleSignal(make([]complex128, 2), denoisers.Layout{Shape: []int{2}, Batch: 1}, nil)
	assert.ErrorIs(t, err, denoisers.ErrIncomplete)
}

func TestAListMayComeFromAFile(t *testing.T) {
	assert.Equal(t, fmt.Sprint(parse(t, "discrete:points=[1,-3]")), fmt.Sprint(structured(t, "discrete:points=@two")))
}

func TestAFunctionSeesThePlainNoiseAndGetsItsSlope(t *testing.T) {
	for isReal, noise := range map[bool]float64{false: 0.4, true: 0.2} {
		shrink := denoisers.Function{Real: isReal, F: func(estimate, r []complex128, variance float64, shape []int) error {
			assert.InDelta(t, noise, variance, 1e-15)
			assert.Equal(t, []any{[]int{3}, isReal}, []any{shape, num.AllReal(r)})
			for i, z := range r {
				estimate[i] = z / 4
			}
			return nil
		}}
		mean, variance := posteriorOf(t, started(t, shrink, 3, 2), []complex128{1i, 2, 3, 4 + 1i, 5, 8}, slices.Repeat([]float64{0.4}, 6))
		assert.Equal(t, complex128(2), mean[5])
		assert.InDeltaSlice(t, slices.Repeat([]float64{noise / 4}, 6), variance, 1e-12)
	}
	broken := denoisers.Function{F: func(estimate, _ []complex128, _ float64, _ []int) error { estimate[1] = cmplx.NaN(); return nil }}
	assert.ErrorContains(t, broken.Estimate(make([]complex128, 2), make([]complex128, 2), 1, []int{2}), "NaN for entry 1")
}
