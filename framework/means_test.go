package framework_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

func hasMeans(prior denoisers.Prior) bool {
	mixture, _ := prior.(denoisers.GaussianMixture)
	return mixture.Means != nil
}

func TestAutoLearnsMeans(t *testing.T) {
	for _, c := range []struct {
		truth      string
		rows, cols int
		small      bool
		error      float64
	}{
		{"gaussian-mixture:weights=[9,1],means=[5,5],vars=[1e-20,1]", 24, 48, true, 1e-3},
		{"gaussian-mixture:weights=[9,1],means=[-5,-5],vars=[1e-20,1],real=true", 150, 300, false, 1e-3},
		{"gaussian-mixture:weights=[9,1],means=[5i,5i],vars=[1e-20,1]", 300, 150, false, 2e-4},   // the default does well, but the mean dominates
		{"gaussian-mixture:weights=[3,1],means=[0,2],vars=[1e-20,1e-20]", 100, 400, false, 1e-2}, // the mean is slight, but the default does badly
		{"qam:order=4", 210, 300, false, 1e-2},                                                   // there is no mean, but x keeps away from zero
	} {
		truth, err := denoisers.Parse(c.truth)
		require.NoError(t, err)
		drawn, solver := draw(t, c.rows, c.cols, truth, 1e-5), autoLarge
		if c.small {
			solver = auto
		}
		result := solver(t, untold(drawn.Problem, nil))
		assert.Less(t, distance(result.Mean, drawn.X), c.error, c.truth)
		assert.True(t, hasMeans(result.Prior), c.truth)
	}
}

func TestAutoSparesMeansThatCannotHelp(t *testing.T) {
	for _, c := range []struct {
		spec  string
		cols  int
		tries bool
	}{
		{"bernoulli-gaussian:rho=0.1,var=1", 400, false},
		{"gaussian:var=1", 400, false},
		{"bernoulli-gaussian:rho=0.1,mean=3,var=1", 400, false}, // the default finds it
		{"gaussian:mean=5,var=1", 80, true},                     // the measurements alone find it, so nothing is gained
	} {
		truth, err := denoisers.Parse(c.spec)
		require.NoError(t, err)
		starts := 0
		result, err := framework.AutoWithin(0, 0).Estimate(t.Context(), untold(draw(t, 200, c.cols, truth, 1e-5).Problem, nil), framework.Options{Threads: 1, Observer: func(i framework.Iteration) {
			if i.Number == 1 {
				starts++
			}
		}})
		require.NoError(t, err)
		assert.Equal(t, c.tries, starts > 1, c.spec)
		assert.False(t, hasMeans(result.Prior), c.spec)
	}
}

func TestOneLargeSampleAtFrequencyZeroIsNoMean(t *testing.T) {
	rng := instance.Stream(1, "")
	rows := append([]int{0}, num.Map(rng.Perm(511)[:63], func(k int) int { return k + 1 })...)
	problem := framework.Problem{A: fourier(t, 512, rows), Y: make([]complex128, 64), Noise: 1e-4}
	require.NoError(t, denoisers.Gaussian{Var: 1}.Sample(problem.Y, rng))
	problem.Y[0] = 1.8
	starts := 0
	_, err := large.Estimate(t.Context(), problem, framework.Options{Observer: func(i framework.Iteration) {
		if i.Number == 1 {
			starts++
		}
	}})
	require.NoError(t, err)
	assert.Equal(t, 1, starts)
}
