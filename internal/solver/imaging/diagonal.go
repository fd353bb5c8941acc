package imaging

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	// A pixel to which the coils together are less sensitive than this share of the most is left at 0.
	leastSensitivity = 1e-6

	// diagonalProbes estimate the preconditioner of an operator that is no scan.
	diagonalProbes = 8
)

// seenPixels is 1 for each pixel of each set that the coils see, and 0 for the rest.
func seenPixels(scan linop.Scan) []float64 {
	powers := make([]float64, len(scan.Maps)/scan.Coils)
	for j, z := range scan.Maps {
		powers[j%scan.Sets*(len(powers)/scan.Sets)+j/scan.Sets/scan.Coils] += num.Abs2(z)
	}
	least := leastSensitivity * slices.Max(powers)
	return num.Map(powers, func(power float64) float64 { return num.Indicator(power > least) })
}

// probedDiagonal takes the length of each row of AᴴΛA in k-space, which for a convolution is its diagonal entry.
func (l *linear) probedDiagonal() func(dst, weights []float64) {
	squares := make([]float64, l.size)
	for range diagonalProbes {
		l.pass(l.product, l.probe(), func(a int, z complex128) complex128 { return num.Scale(l.noise.trust[a], z) })
		for k, z := range l.spectrum(l.product) {
			squares[k] += num.Abs2(z) / diagonalProbes
		}
	}
	lengths := num.Map(squares, math.Sqrt)
	return func(dst, weights []float64) {
		floats.ScaleTo(dst, floats.Sum(weights)/floats.Sum(l.noise.trust), lengths)
	}
}

// scanDiagonal finds the diagonal of AᴴΛA in k-space, which is the samples' weights blurred by the
// maps' spectra. Samples off the grid need one that is twice as fine, or they would seem to miss the cells beside them.
type scanDiagonal struct {
	fine        *grid
	frequencies []float64      // in steps of it
	cells       []int          // of it, one for each of the image's
	blurs       [][]complex128 // for each set, the transform of the maps' power spectrum
}

func newScanDiagonal(scan linop.Scan, inside []float64) (d scanDiagonal, err error) {
	shape, factor := scan.Encoding.Shape(), 1
	if d.frequencies = scan.Encoding.Frequencies(); slices.ContainsFunc(d.frequencies, func(k float64) bool { return k != math.Round(k) }) {
		factor = 2
	}
	floats.Scale(float64(factor), d.frequencies)
	if d.fine, err = newGrid(num.Map(shape, func(length int) int { return factor * length })); err != nil {
		return d, err
	}
	size := num.Product(shape)
	for i := range size {
		cell, stride := 0, 1
		for _, length := range slices.Backward(shape) {
			cell, stride, i = cell+factor*(i%length)*stride, stride*factor*length, i/length
		}
		d.cells = append(d.cells, cell)
	}
	image := make([]complex128, d.fine.size)
	for set := range scan.Sets {
		blur := make([]complex128, d.fine.size)
		// The weights are unitary, and a sample's cell should get all of its weight if the map is 1.
		scale := float64(d.fine.size/size) / max(floats.Sum(inside[set*size:][:size]), 1)
		for coil := range scan.Coils {
			clear(image)
			for i, cell := range d.cells {
				image[cell/factor] = cmplx.Conj(scan.Maps[(i*scan.Coils+coil)*scan.Sets+set])
			}
			d.fine.forward(image, image)
			for k, z := range image {
				blur[k] += complex(scale*num.Abs2(z), 0)
			}
		}
		d.fine.transform(blur, blur)
		d.blurs = append(d.blurs, blur)
	}
	return d, nil
}

func (d scanDiagonal) find(dst, weights []float64) {
	dims := len(d.fine.shape)
	samples, spread, blurred := len(d.frequencies)/dims, make([]complex128, d.fine.size), make([]complex128, d.fine.size)
	for sample := range samples {
		var total float64
		for a := sample; a < len(weights); a += samples {
			total += weights[a]
		}
		d.share(spread, d.frequencies[sample*dims:][:dims], 0, total*float64(samples)/float64(len(weights)))
	}
	d.fine.forward(spread, spread)
	for set, blur := range d.blurs {
		for k, z := range blur {
			blurred[k] = z * spread[k]
		}
		d.fine.inverse(blurred, blurred)
		for k, cell := range d.cells {
			dst[set*len(d.cells)+k] = max(real(blurred[cell]), 0)
		}
	}
}

// share divides a weight among the cells around a frequency, an axis at a time.
func (d scanDiagonal) share(cells []complex128, frequency []float64, cell int, weight float64) {
	if len(frequency) == 0 {
		cells[cell] += complex(weight, 0)
		return
	}
	length, below := d.fine.shape[len(d.fine.shape)-len(frequency)], math.Floor(frequency[0])
	for side, part := range [2]float64{1 - (frequency[0] - below), frequency[0] - below} {
		if part > 0 {
			d.share(cells, frequency[1:], cell*length+((int(below)+side)%length+length)%length, part*weight)
		}
	}
}
