package awkward

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/likelihood"
)

// The kinds that are told a prior or a likelihood, or have structure in x.

// wrongScale has symbols that are larger or smaller than those of its prior, and a noise that is learned.
func wrongScale(d *draft) {
	order, scale := pick(d.rng, 4, 16), pick(d.rng, 0.3, 1, 2, math.Sqrt(10))
	d.cols, d.isReal, d.noiseGiven, d.misstated = d.cols/2, false, false, scale != 1
	d.x, d.prior, d.variant = make([]complex128, d.cols), fmt.Sprint("qam:order=", order), fmt.Sprintf("%.2g times the prior's points", scale)
	if d.setGaussian(d.rows(1.5, 4)); d.err == nil {
		d.err = denoisers.QAM{Order: order}.Sample(d.x, d.rng)
	}
	d.x = num.Map(d.x, func(z complex128) complex128 { return num.Scale(scale, z) })
}

// likelihoods measures a sparse signal through an instrument that the solve is told of.
func likelihoods(d *draft) {
	d.x, d.variant = d.sparse(), pick(d.rng, "sign", "quantized", "clipped", "outliers", "magnitude")
	d.setGaussian(d.rows(1, 3))
	if d.variant != "sign" && d.variant != "magnitude" && d.rng.IntN(3) == 0 {
		d.offset, d.intercept = 0.3, true
	}
	d.likelihood = func(power float64) likelihood.Likelihood {
		return map[string]likelihood.Likelihood{
			"sign":      likelihood.Sign{},
			"quantized": likelihood.Quantized{Bits: 5, Step: math.Sqrt(power) / 6},
			"clipped":   likelihood.Clipped{Level: math.Sqrt(power)},
			"outliers":  likelihood.Outliers{Rate: 0.05, Var: 10 * power},
			"magnitude": likelihood.Magnitude{},
		}[d.variant]
	}
}

// dftMagnitudes has a y that is the same for any shift of x, and for its mirror image.
func dftMagnitudes(d *draft) {
	d.isReal, d.noiseGiven, d.prior, d.variant = false, true, pick(d.rng, "", "exponential:rho=learn"), "not negative"
	d.x = num.Map(d.sparse(), func(z complex128) complex128 { return complex(cmplx.Abs(z), 0) })
	d.a, d.err = linop.NewFourier([]int{d.cols}, d.rng.Perm(d.cols)[:d.rows(0.7, 1)])
	d.likelihood, d.misstated = func(float64) likelihood.Likelihood { return likelihood.Magnitude{} }, true
}

// clustered has two runs of Gaussian entries, together about an eighth of all.
func (d *draft) clustered() []complex128 {
	x := make([]complex128, d.cols)
	for range 2 {
		start := d.rng.IntN(d.cols)
		for i := range max(2, d.cols/16) {
			x[(start+i)%d.cols] = d.normal()
		}
	}
	return x
}

// masks samples about half of a spectrum, evenly or not.
func masks(d *draft) {
	mask, kept := pick(d.rng, "random", "random", "dense centre", "gap", "band", "regular"), d.rows(0.4, 0.6)
	rank := make([]float64, d.cols)
	for k := range rank {
		place, chance := float64(k)/float64(d.cols), d.rng.Float64()
		rank[k] = map[string]float64{
			"random": chance, "dense centre": chance * (0.1 + min(place, 1-place)), "gap": chance + math.Floor(place+0.2), "band": place, "regular": float64(k%2) + chance/2,
		}[mask]
	}
	rows := num.Largest(d.cols, kept, func(k int) float64 { return 3 - rank[k] })
	slices.Sort(rows)
	d.a, d.err = linop.NewFourier([]int{d.cols}, rows)
	d.isReal, d.prior = false, pick(d.rng, "", "", "markov", "neighbors")
	if d.x, d.variant = d.clustered(), mask+", clustered"; d.prior == "" && d.rng.IntN(2) == 0 {
		d.x, d.variant = d.sparse(), mask+", sparse"
	}
}

// batches has columns with one support. The first may be far weaker than the others.
func batches(d *draft) {
	d.cols = max(16, d.cols/2)
	if d.isReal || d.rng.IntN(2) == 0 {
		d.setGaussian(d.rows(0.4, 0.8))
	} else {
		d.a, d.err = linop.NewFourier([]int{d.cols}, d.rng.Perm(d.cols)[:d.rows(0.4, 0.8)])
	}
	gain := pick(d.rng, 1.0, 1, 20)
	d.x, d.prior = pick(d.rng, d.sparse, d.clustered)(), pick(d.rng, "", "neighbors", "neighbors", "markov")
	if d.prior != "" {
		d.prior += fmt.Sprint(":real=", d.isReal)
	}
	for range 2 + d.rng.IntN(6) {
		other := make([]complex128, d.cols)
		for i, z := range d.x {
			if z != 0 {
				other[i] = num.Scale(gain, d.normal())
			}
		}
		d.others = append(d.others, other)
	}
	d.variant = fmt.Sprintf("%d more columns, %g times as large", len(d.others), gain)
}
