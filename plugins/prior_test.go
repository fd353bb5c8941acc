package plugins

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

const spikeSlab = "examples/spike_slab.py"

func parsed(t *testing.T, spec string) denoisers.Prior {
	prior, err := denoisers.Parse(spec)
	require.NoError(t, err)
	return prior
}

// assertSameDenoiser asks for the same bits if tolerance is 0.
func assertSameDenoiser(t *testing.T, want, got denoisers.Prior, n int, tolerance float64) {
	t.Helper()
	wantMean, wantVariance, err := denoise(want, n)
	require.NoError(t, err)
	mean, variance, err := denoise(got, n)
	require.NoError(t, err)
	m0, v0 := want.Moments()
	m, v := got.Moments()
	assertClose(t, wantMean, mean, wantVariance, variance, tolerance)
	assertClose(t, []complex128{m0}, []complex128{m}, []float64{v0}, []float64{v}, tolerance)
	assert.Equal(t, want.(denoisers.RealValued).IsReal(), got.(denoisers.RealValued).IsReal())
}

func assertClose(t *testing.T, wantMean, mean []complex128, wantVariance, variance []float64, tolerance float64) {
	t.Helper()
	require.Len(t, mean, len(wantMean))
	for i, want := range wantMean {
		if mean[i] == want && variance[i] == wantVariance[i] {
			continue
		}
		if !(num.Abs2(mean[i]-want) <= tolerance*tolerance*(num.Abs2(want)+wantVariance[i]) && math.Abs(variance[i]-wantVariance[i]) <= tolerance*wantVariance[i]) {
			t.Fatalf("entry %d is (%g, %g), not (%g, %g)", i, mean[i], variance[i], want, wantVariance[i])
		}
	}
}

// assertLongVectorCrosses sends 2,000,000 entries, in a period that no chunk is a multiple of.
func assertLongVectorCrosses(t *testing.T, remote denoisers.Prior, tolerance float64) {
	const period, repeats = 1000, 2000
	wantMean, wantVariance, err := denoise(sparse, period)
	require.NoError(t, err)
	r, sigma := cavity(period)
	mean, variance := make([]complex128, period*repeats), make([]float64, period*repeats)
	require.NoError(t, remote.Denoise(mean, variance, slices.Repeat(r, repeats), slices.Repeat(sigma, repeats)))
	for start := 0; start < len(mean); start += period {
		assertClose(t, wantMean, mean[start:][:period], wantVariance, variance[start:][:period], tolerance)
	}
}

// assertSameCapabilities covers all but sampling and learning.
func assertSameCapabilities(t *testing.T, want denoisers.Prior, got *prior, tolerance float64) {
	assertSameDenoiser(t, want, got, 100, tolerance)
	assertSameDenoiser(t, want, got, 0, tolerance)

	r, sigma := cavity(100)
	wantLogZ, logZ := make([]float64, len(r)), make([]float64, len(r))
	require.NoError(t, want.(denoisers.Normalizer).LogZ(wantLogZ, r, sigma))
	require.NoError(t, got.LogZ(logZ, r, sigma))
	assert.InDeltaSlice(t, wantLogZ, logZ, tolerance)

	wantComponents, err := want.(denoisers.Composite).Components()
	require.NoError(t, err)
	components, err := got.Components()
	require.NoError(t, err)
	assert.Equal(t, wantComponents, components)

	wantRe, wantIm, err := want.(denoisers.Splitter).Marginals()
	require.NoError(t, err)
	re, im, err := got.Marginals()
	require.NoError(t, err)
	assertSameDenoiser(t, wantRe, re, 100, tolerance)
	assertSameDenoiser(t, wantIm, im, 100, tolerance)
}

// assertLearnsAlike takes steps from one start, and returns the last prior.
func assertLearnsAlike(t *testing.T, want denoisers.Learner, got *prior, n int, tolerance float64) denoisers.Prior {
	assert.ErrorIs(t, got.Validate(), denoisers.ErrIncomplete)
	_, _, err := denoise(got, 1)
	assert.ErrorIs(t, err, denoisers.ErrIncomplete)

	wantPrior, err := want.Guess(0.3, 0.5)
	require.NoError(t, err)
	gotPrior, err := got.Guess(0.3, 0.5)
	require.NoError(t, err)
	r, sigma := cavity(n)
	wantMean, mean, wantVariance, variance := make([]complex128, n), make([]complex128, n), make([]float64, n), make([]float64, n)
	for range 3 {
		wantPrior, err = want.Learn(wantPrior, wantMean, wantVariance, r, sigma)
		require.NoError(t, err)
		gotPrior, err = got.Learn(gotPrior, mean, variance, r, sigma)
		require.NoError(t, err)
		assertClose(t, wantMean, mean, wantVariance, variance, tolerance)
	}
	assertSameDenoiser(t, wantPrior, gotPrior, 100, tolerance)
	return gotPrior
}

func draw(t *testing.T, prior denoisers.Prior, n int, rng *rand.Rand) []complex128 {
	x := make([]complex128, n)
	require.NoError(t, prior.(denoisers.Sampler).Sample(x, rng))
	return x
}

func TestGoPriorCrossesBitForBit(t *testing.T) {
	p := open(t, Config{Path: self(t)})
	for _, spec := range []string{"bernoulli-gaussian:rho=0.2,mean=0.5-0.25i,var=0.8", "gaussian:var=3,real=true", "qam:order=16,rho=0.5"} {
		local, remote := parsed(t, spec), build(t, p, relay(spec))
		assertSameCapabilities(t, local, remote, 0)
		assert.Equal(t, fmt.Sprint(local), remote.String())

		here, there := rand.New(rand.NewPCG(3, 4)), rand.New(rand.NewPCG(3, 4))
		for _, n := range []int{chunkEntries + 1, 0, 5} {
			assert.True(t, slices.Equal(draw(t, local, n, here), draw(t, remote, n, there)))
		}
		assert.Equal(t, here.Uint64(), there.Uint64())
	}

	remote := build(t, p, relay("gaussian:var=1"))
	first, second := rand.New(rand.NewChaCha8([32]byte{})), rand.New(rand.NewChaCha8([32]byte{}))
	x := draw(t, remote, 3, first)
	assert.Equal(t, x, draw(t, remote, 3, second))
	assert.NotEqual(t, x, draw(t, remote, 3, second))

	for spec, n := range map[string]int{"bernoulli-gaussian": chunkEntries + 1, "laplace:rho=learn": 100, "gaussian-mixture": 100} {
		learned := assertLearnsAlike(t, parsed(t, spec).(denoisers.Learner), build(t, p, relay(spec)), n, 0)
		assertSameDenoiser(t, parsed(t, fmt.Sprint(learned)), learned, 100, 0)
	}

	_, err := parse(p, relay("gaussian:var=1,mean=1i,real=true"))
	assert.ErrorContains(t, err, "a real prior cannot have")
	assert.NotErrorIs(t, err, ErrFailed)
	assert.ErrorContains(t, remote.Denoise(nil, nil, x, nil), "has 3 entries")

	assertLongVectorCrosses(t, build(t, p, relay(sparse.String())), 0)
}

func TestPythonExampleEqualsTheBuiltIn(t *testing.T) {
	testenv.PluginPython(t)
	p := open(t, Config{Path: spikeSlab})
	for _, values := range []string{"rho=0.1,var=2", "rho=0.3,var=0.5,real=true", "rho=1,var=1e-3"} {
		local, remote := parsed(t, "bernoulli-gaussian:"+values), build(t, p, "spike-slab:"+values)
		assertSameCapabilities(t, local, remote, 1e-10)

		first, second := rand.New(rand.NewPCG(3, 4)), rand.New(rand.NewPCG(3, 4))
		x := draw(t, remote, chunkEntries+1, first)
		assert.True(t, slices.Equal(x, draw(t, remote, len(x), second)))
		assert.False(t, slices.Equal(x, draw(t, remote, len(x), second)))
		var power float64
		for _, z := range x {
			power += num.Abs2(z) / float64(len(x))
		}
		_, variance := local.Moments()
		assert.InEpsilon(t, variance, power, 0.06)
	}

	for _, values := range []string{"", "rho=0.2", "real=true"} {
		local := parsed(t, "bernoulli-gaussian:mean=0,"+values).(denoisers.Learner)
		learned := assertLearnsAlike(t, local, build(t, p, "spike-slab:"+values), 100, 1e-10)
		assert.Contains(t, fmt.Sprint(learned), values)
		assertSameDenoiser(t, build(t, p, fmt.Sprint(learned)), learned, 100, 0)
	}

	for spec, want := range map[string]string{"rho=2,var=1": "at most 1, not 2", "rho=0": "above 0", "var=-1": "var must be positive", "rho=much": `not "much"`} {
		_, err := parse(p, "spike-slab:"+spec)
		assert.ErrorContains(t, err, want)
		assert.NotErrorIs(t, err, ErrFailed)
	}

	assertLongVectorCrosses(t, build(t, p, "spike-slab:rho=0.1,var=1"), 1e-10)
}

func TestPythonParameters(t *testing.T) {
	testenv.PluginPython(t)
	p := open(t, Config{Path: faultyScript})
	echo := p.Families()[1]
	assert.Equal(t, "Shows its parameters", echo.Summary)
	assert.Equal(t, denoisers.Param{Name: "lambda", Summary: "a rate", Default: "1e-07"}, echo.Params[0])
	assert.Equal(t, "(1e-07, (1-0.5j), 4, False, '')", build(t, p, "echo").String())
	assert.Equal(t, `(0.1, -1j, 16, True, 'é, "b"')`, build(t, p, `echo:Lambda=.1,mean=−j,order=1.6e1,flag=TRUE,text='é, "b"'`).String())
	for spec, want := range map[string]string{"order=1.5": "whole number", "lambda=learn": "lambda cannot be learned", "lamda=1": `did you mean "lambda"`} {
		_, err := parse(p, "echo:"+spec)
		assert.ErrorContains(t, err, want)
		assert.NotErrorIs(t, err, ErrFailed)
	}
}

func TestCallsAtOnce(t *testing.T) {
	inBothLanguages(t, spikeSlab, func(t *testing.T, path string) {
		p := open(t, Config{Path: path})
		var group sync.WaitGroup
		for k := range 48 {
			local := denoisers.BernoulliGaussian{Rho: 0.1, Var: float64(k + 1)}
			spec := relay(local.String())
			if path == spikeSlab {
				spec = fmt.Sprintf("spike-slab:rho=0.1,var=%d", k+1)
			}
			remote := build(t, p, spec)
			group.Go(func() {
				for range 3 {
					_, want, _ := denoise(local, 1000+k)
					_, got, err := denoise(remote, 1000+k)
					assert.NoError(t, err)
					assert.InEpsilon(t, want[1000+k-1], got[1000+k-1], 1e-10)
				}
			})
		}
		group.Wait()
	})
}
