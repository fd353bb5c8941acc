package plugins

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// flipFamily turns an image upside down, and adds the variance.
var flipFamily = denoisers.Family{
	Name:   "flip-rows",
	Params: []denoisers.Param{{Name: "real", Default: "false"}},
	New: func(args *denoisers.Args) (denoisers.Prior, error) {
		return denoisers.Function{Real: args.Bool("real"), F: func(estimate, r []complex128, variance float64, shape []int) error {
			for i, z := range r {
				estimate[(shape[0]-1-i/shape[1])*shape[1]+i%shape[1]] = z + complex(variance, 0)
			}
			return nil
		}}, nil
	},
}

func checkFlip(t *testing.T, path string) {
	prior := startedPrior(t, path, "flip-rows:real=true")
	require.Implements(t, (*denoisers.MeanOnly)(nil), prior)
	assert.True(t, prior.(denoisers.RealValued).IsReal())
	const width = 40000 // so that it takes two messages
	r, estimate := slices.Concat(slices.Repeat([]complex128{1}, width), slices.Repeat([]complex128{2}, width)), make([]complex128, 2*width)
	require.NoError(t, prior.(denoisers.MeanOnly).Estimate(estimate, r, 0.25, []int{2, width}))
	assert.Equal(t, []complex128{2.25, 1.25}, slices.Compact(estimate))
}

func TestAGoPluginServesAFunction(t *testing.T) { checkFlip(t, self(t)) }

func TestAPythonPluginServesAFunction(t *testing.T) {
	testenv.PluginPython(t)
	checkFlip(t, write(t, "flip.py", `import cbamp

def flip_rows(r, variance):
    assert r.dtype == float
    return r[::-1] + variance

cbamp.serve(flip_rows)
`))
}

func TestACoupledPluginDrawsWholeSignals(t *testing.T) {
	draw := func(prior denoisers.Prior) ([]complex128, error) {
		x := make([]complex128, 24)
		return x, prior.(denoisers.SignalSampler).SampleSignal(x, denoisers.Layout{Shape: []int{2, 4}, Batch: 3}, rand.New(rand.NewPCG(1, 2)))
	}
	want, err := draw(denoisers.Joint{Rho: []float64{0.5}, Var: []float64{1}})
	require.NoError(t, err)
	got, err := draw(startedPrior(t, self(t), relay("joint:rho=0.5,var=1")))
	require.NoError(t, err)
	assert.Equal(t, want, got)

	_, err = draw(startedPrior(t, self(t), relay("neighbors")))
	assert.ErrorContains(t, err, "SampleSignal")

	testenv.PluginPython(t)
	got, err = draw(startedPrior(t, write(t, "ramp.py", `import cbamp, numpy

class Ramp(cbamp.CoupledPrior):
    name = "ramp"

    def sample_signal(self, shape, batch, rng):
        return numpy.broadcast_to(numpy.arange(shape[1]), (batch, *shape))

cbamp.serve(Ramp)
`), "ramp"))
	require.NoError(t, err)
	assert.Equal(t, slices.Repeat([]complex128{0, 1, 2, 3}, 6), got)
}
