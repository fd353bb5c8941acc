package main

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/internal/app/arrayio"
)

// saveScan's image is a ramp, which leaves a band of the wavelet empty. It writes a whole centred
// k-space of 8×6 from two coils, for NumPy and for BART, with its grid as a trajectory.
func saveScan(t *testing.T) {
	const height, width, n = 8, 6, 48
	t.Chdir(t.TempDir())
	x, maps, y := make([]complex128, n), make([]complex128, 2*n), make([]complex128, 2*n)
	var frequencies, cycles []float64
	for i := range x {
		x[i], maps[2*i], maps[2*i+1] = complex(float64(5+i/width), float64(i%width)), 0.6, cmplx.Rect(0.8, float64(i/width))
		u, v := float64(i/width-height/2), float64(i%width-width/2)
		frequencies, cycles = append(frequencies, u, v), append(cycles, u/height, v/width)
	}
	bartMaps, bartY, bartTrajectory := make([]complex64, 2*n), make([]complex64, 2*n), make([]complex64, 3*n)
	for j := range y {
		k := frequencies[j/2*2:]
		for i := range x {
			y[j] += maps[2*i+j%2] * x[i] * cmplx.Rect(1/math.Sqrt(n), -2*math.Pi*(k[0]*cycles[2*i]+k[1]*cycles[2*i+1]))
		}
		at := j/2%width*height + j/2/width
		bartMaps[j%2*n+at], bartY[j%2*n+at], bartTrajectory[3*at+j%2] = complex64(maps[j]), complex64(y[j]), complex(float32(k[j%2]), 0)
	}
	for name, a := range map[string]arrayio.Array{
		"x": arrayio.FromComplex(x, height, width), "maps": arrayio.FromComplex(maps, height, width, 2), "first": arrayio.FromComplex(maps, 2, height, width),
		"one": arrayio.FromComplex(maps[:n], height, width), "whole": arrayio.FromComplex(y, height, width, 2), "y": arrayio.FromComplex(y, n, 2),
		"k": arrayio.FromReal(frequencies, n, 2), "cycles": arrayio.FromReal(cycles, n, 2), "noise": arrayio.FromReal([]float64{1e-6, 2e-6}, 2),
	} {
		save(t, name+".npy", a)
	}
	saveBART(t, "maps", "8 6 1 2", bartMaps...)
	saveBART(t, "whole", "8 6 1 2", bartY...)
	saveBART(t, "spokes", "1 8 6 2", bartY...)
	saveBART(t, "k", "3 8 6", bartTrajectory...)
}

func TestCoilsInEveryLayout(t *testing.T) {
	saveScan(t)
	for _, flags := range []string{
		"--maps maps.npy -y whole.npy --centered --noise-rows noise.npy", "--maps maps.npy -y y.npy --trajectory k.npy --method vamp --report x.html",
		"--maps maps.npy -y y.npy --trajectory k.npy --prior gaussian:var=100 --noise 1e-6",
		"--maps maps.cfl -y whole.cfl", "--maps maps.cfl -y spokes.cfl --trajectory k.cfl",
	} {
		assert.Less(t, ampctl(t, "solve --json --fourier 8x6 --truth x.npy -o x.cfl "+flags).json(t, 0)["nmse_db"], -40.0, flags)
		assertAxes(t, "x", "8 6")
	}
}

func TestScansThatDoNotFit(t *testing.T) {
	saveScan(t)
	for flags, want := range map[string]string{
		"--fourier 8x6 --maps first.npy -y whole.npy":              "coils come first",
		"--fourier 8x6 --maps one.npy -y y.npy --trajectory k.npy": "has 2 coils, but the maps (one.npy) have 1",
		"--fourier 8x6 --maps maps.npy -y y.npy":                   "must be the whole k-space",
		"--fourier 8x6 -y y.npy --trajectory cycles.npy":           "cycles per pixel",
		"--fourier 4x6 -y y.npy --trajectory k.npy":                "outside the grid",
		"--fourier 8x6x2 -y y.npy --trajectory k.npy":              "needs M×3",
		"--fourier 8x6 -y first.npy --trajectory k.npy":            "has 48 samples",
		"--fourier 8x6 -y y.npy --trajectory k.npy --rows k.npy":   "not both",
		"--fourier 8x6 -y y.npy --trajectory k.npy --output k.npy": "would replace the trajectory",
		"-A y.npy -y y.npy --maps maps.npy":                        "need --fourier",
		"-y y.npy --operator blur":                                 "no plugin serves",
	} {
		got := ampctl(t, "solve "+flags)
		assert.Equal(t, exitBadInput, got.status, flags)
		assert.Contains(t, got.stderr, want, flags)
	}
}
