package framework_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// illConditioned is half the rows of a DFT with random signs, whose gains fall by the factor kappa.
func illConditioned(t *testing.T, n int, kappa, noise float64) (framework.Problem, []complex128) {
	rng := rand.New(rand.NewPCG(4, 4))
	gains, signs, x := make([]complex128, n/2), make([]complex128, n), make([]complex128, n)
	for a := range gains {
		gains[a] = complex(math.Pow(kappa, -float64(a)/float64(len(gains))), 0)
	}
	for i := range signs {
		signs[i] = complex(float64(2*rng.IntN(2)-1), 0)
	}
	left, errLeft := linop.NewDiagonal(gains)
	right, errRight := linop.NewDiagonal(signs)
	require.NoError(t, errLeft)
	require.NoError(t, errRight)
	// The outer transform mixes the rows, so that no scaling of them mends A.
	a, err := linop.NewProduct(fourier(t, n/2, rng.Perm(n/2)), left, fourier(t, n, rng.Perm(n)[:n/2]), right)
	require.NoError(t, err)
	require.NoError(t, sparse.Sample(x, rng))
	return observe(a, x, noise), x
}

func TestVAMPBearsAnIllConditionedOperatorAndLearnsTheNoise(t *testing.T) {
	t.Parallel()
	p, x := illConditioned(t, 1024, 30, 1e-6)
	p.Prior, p.Noise, p.LearnNoise = unknownSparse, 0, true
	r := solveWith(t, framework.VAMP{}, p)
	assert.Empty(t, r.Warnings)
	assert.Less(t, nmse(r.Mean, x), -35.0)
	assert.InDelta(t, 0, honesty(r, x), 1.5)
	assert.InEpsilon(t, 1e-6, r.Noise, 0.25)
}

func TestAutoTurnsToVAMPWhereItCannotRotate(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	p, x := illConditioned(t, 6000, 10, 1e-5)
	p.Prior, p.Noise, p.LearnNoise = sparse, 1e-5, false
	r := solveWith(t, framework.Auto{}, p)
	assert.Equal(t, "vamp", r.Method)
	assert.Empty(t, r.Warnings)
	assert.Less(t, nmse(r.Mean, x), -33.0)
}

func TestVAMPTakesExactMeasurementsAndColumnsOfAnyLength(t *testing.T) {
	for _, rows := range []int{60, 100, 150} {
		in := draw(t, rows, 100, sparse, 0)
		r := solveWith(t, framework.VAMP{}, in.Problem)
		assert.Less(t, nmse(r.Mean, in.X), -90.0, rows)
		assert.Empty(t, r.Warnings, rows)
	}
	prior := denoisers.Gaussian{Var: 1}
	in := draw(t, 150, 40, prior, 0.01)
	for j := range in.Entries {
		in.Entries[j] = num.Scale(float64(j%40), in.Entries[j])
	}
	in.A = dense(t, 150, in.Entries)
	in.Y = observe(in.A, in.X, 0.01).Y
	exact, err := instance.LinearMMSE(in, func(int) denoisers.Gaussian { return prior })
	require.NoError(t, err)
	r := solveWith(t, framework.VAMP{}, in.Problem)
	assert.Less(t, nmse(r.Mean, exact), -70.0)
	assert.Equal(t, []framework.WarningCode{framework.WarnUnmeasured}, codes(r))
	assert.InEpsilon(t, 100, r.Variance[2]/r.Variance[20], 0.5)
}
