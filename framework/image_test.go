package framework_test

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

const side = 32

// scanned gives four coils around the image. A second set of maps sees what is folded into the top rows.
func scanned(t *testing.T, encoding linop.Encoding, sets int) *linop.Coils {
	scan := linop.Scan{Encoding: encoding, Coils: 4, Sets: sets}
	for i := range side * side {
		for coil := range scan.Coils {
			for set := range sets {
				away := complex(float64(i/side)/side-0.5, float64(i%side)/side-0.5) - cmplx.Rect(0.9, 0.7+math.Pi/2*float64(coil+2*set))
				scan.Maps = append(scan.Maps, num.Scale(0.4*num.Indicator(set == 0 || i/side < side/4), 1/away)*cmplx.Rect(1, math.Pi*float64(set*coil)))
			}
		}
	}
	a, err := linop.NewCoils(scan)
	require.NoError(t, err)
	return a
}

func everyThirdLine(t *testing.T) *linop.Fourier {
	var rows []int
	for k := range side * side {
		if line := k / side; line%3 == 0 || math.Abs(float64(line-side/2)) < 3 {
			rows = append(rows, k)
		}
	}
	f, err := linop.NewCenteredFourier([]int{side, side}, rows)
	require.NoError(t, err)
	return f
}

func radial(t *testing.T, spokes int) *linop.NonUniformFourier {
	var frequencies []float64
	for j := range spokes * side {
		k := cmplx.Rect(float64(j%side-side/2), math.Pi*float64(j/side)/float64(spokes))
		frequencies = append(frequencies, real(k), imag(k))
	}
	f, err := linop.NewNonUniformFourier([]int{side, side}, frequencies)
	require.NoError(t, err)
	return f
}

func TestAScanIsSolvedWithHonestVariances(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	image := phantom(side, side)
	var folded []complex128
	for i, z := range image {
		folded = append(folded, z, num.Scale(0.5*num.Indicator(i/side < side/4), image[(i+side*side*3/4)%len(image)]))
	}
	for name, c := range map[string]struct {
		a     linop.Operator
		x     []complex128
		e     framework.Estimator
		limit float64
	}{
		"lines":    {scanned(t, everyThirdLine(t), 1), image, framework.Auto{}, -25},
		"two sets": {scanned(t, everyThirdLine(t), 2), folded, framework.VAMP{}, -20},
		"spokes":   {scanned(t, radial(t, 20), 1), image, framework.Auto{}, -20},
		"one coil": {radial(t, 32), image, inWavelet(t, "haar", side, side), -20},
	} {
		r := solveWith(t, c.e, untold(observe(c.a, c.x, 1e-4), nil))
		assert.Empty(t, r.Warnings, name)
		assert.Less(t, nmse(r.Mean, c.x), c.limit, name)
		assert.InDelta(t, 0, honesty(r, c.x), 3, name)
	}
}

func TestAScanKeepsToItsUnitsAndOptions(t *testing.T) {
	t.Parallel()
	image := phantom(side, side)
	p, few := untold(observe(scanned(t, everyThirdLine(t), 1), image, 1e-4), nil), framework.Options{Iterations: 3}
	estimate := func(p framework.Problem) *framework.Result {
		r, err := framework.Solve(t.Context(), p, few)
		require.NoError(t, err)
		return r
	}
	plain := estimate(p)
	assert.Equal(t, framework.MaxIterations, plain.Status)
	assert.Equal(t, []framework.WarningCode{framework.WarnUnsettled}, codes(plain))

	other := p
	other.Y = scaled(0x1p-200, p.Y)
	assert.Less(t, nmse(scaled(0x1p200, estimate(other).Mean), plain.Mean), -150.0)

	other.Y, other.SkipNaN = slices.Clone(p.Y), true
	other.Y[5] = cmplx.NaN()
	assert.InDelta(t, nmse(plain.Mean, image), nmse(estimate(other).Mean, image), 0.5)

	other.Y = slices.Concat(p.Y[len(p.Y)/4:], p.Y[:len(p.Y)/4])
	assert.Contains(t, codes(estimate(other)), framework.WarnPoorPrediction, "the coils are in another order")

	other.Y, other.LearnNoise, other.Noise = p.Y, false, 1e-8
	assert.Contains(t, codes(estimate(other)), framework.WarnLargeResidual)

	other.Y = make([]complex128, len(p.Y))
	assert.Zero(t, num.Power(estimate(other).Mean))

	ctx, cancel := context.WithCancel(t.Context())
	r, err := framework.Solve(ctx, p, framework.Options{Observer: func(framework.Iteration) { cancel() }})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 1, r.Iterations)
}

func TestAWaveletGoesWithAnyOperator(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	const n = 32
	starts, columns, entries := []int{0}, []int{}, []float64{}
	for i := range n * n {
		for j := range 9 {
			columns, entries = append(columns, (i/n+j/3+n-1)%n*n+(i+j%3+n-1)%n), append(entries, 1.0/9)
		}
		starts = append(starts, len(columns))
	}
	blur, err := linop.NewRealSparse(n*n, n*n, starts, columns, entries)
	require.NoError(t, err)
	rng, image := rand.New(rand.NewPCG(2, 2)), num.Map(phantom(n, n), func(z complex128) complex128 { return complex(cmplx.Abs(z), 0) })
	p := untold(observe(blur, image, 0), nil)
	for a := range p.Y {
		p.Y[a] += complex(0.01*rng.NormFloat64(), 0)
	}
	haar := inWavelet(t, "haar", n, n)
	r := solveWith(t, haar, p)
	assert.True(t, num.AllReal(r.Mean))
	assert.Less(t, nmse(r.Mean, image), nmse(p.Y, image)-8)
	assert.InDelta(t, 2, honesty(r, image), 3) // under a blur they err on the wide side

	p.Prior = denoisers.BernoulliGaussian{Real: true}
	r, err = framework.InBasis{Estimator: framework.VAMP{}, Wavelet: haar.Wavelet}.Estimate(t.Context(), p, framework.Options{Iterations: 15, Damping: 0.5})
	require.NoError(t, err)
	assert.Less(t, nmse(r.Mean, image), nmse(p.Y, image)-2)

	_, err = inWavelet(t, "haar", n, n+1).Estimate(t.Context(), p, framework.Options{})
	assert.ErrorContains(t, err, "the wavelet has the shape [32 33]")
}
