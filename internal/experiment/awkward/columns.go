package awkward

import (
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// The kinds whose columns or rows depend on each other.

// copiedColumns has up to three pairs of columns that are equal, or nearly so. Each pair is in use.
func copiedColumns(d *draft) {
	pairs, distance := pick(d.rng, 1, 1, 2, 3), pick(d.rng, 0, 0, 1e-4, 1e-2, 0.1)
	d.variant, d.x = fmt.Sprintf("%d at a distance of %g", pairs, distance), d.sparse()
	for k := range pairs {
		d.x[2*k], d.x[2*k+1] = d.normal()+2, 0
	}
	var last complex128
	d.setMatrix(d.rows(0.5, 1.5), func(_, col int) complex128 {
		if col < 2*pairs && col%2 == 1 {
			return last + num.Scale(distance, d.normal())
		}
		last = d.normal()
		return last
	})
}

// genotypes counts alleles, 0 to 2. Within a block of markers each of a person's two chromosomes is
// one of a few haplotypes, so the columns are correlated, and many are copies.
func genotypes(d *draft) {
	const haplotypes = 6
	rows := d.rows(0.5, 0.7)
	counts, carried := make([][]float64, d.cols), make([][2]int, rows)
	centred := d.rng.IntN(2) == 0
	for col := range counts {
		if col == 0 || d.rng.IntN(12) == 0 {
			for row := range carried {
				carried[row] = [2]int{min(d.rng.IntN(haplotypes), d.rng.IntN(haplotypes+2)), min(d.rng.IntN(haplotypes), d.rng.IntN(haplotypes+2))}
			}
		}
		alleles := 1 + d.rng.IntN(1<<haplotypes-2) // a bit for each haplotype
		counts[col] = num.Map(carried, func(pair [2]int) float64 { return float64(alleles>>pair[0]&1 + alleles>>pair[1]&1) })
		switch d.rng.IntN(4) {
		case 0:
			if col > 0 {
				counts[col] = counts[col-1]
			}
		case 1:
			counts[col][d.rng.IntN(rows)] = 1 // an error in typing
		}
	}
	d.isReal, d.intercept, d.snr, d.variant = true, !centred, pick(d.rng, 5.0, 10, 20, 30), fmt.Sprint("centred ", centred)
	means := num.Map(counts, num.Average)
	d.setMatrix(rows, func(row, col int) complex128 {
		if centred {
			return complex(counts[col][row]-means[col], 0)
		}
		return complex(counts[col][row], 0)
	})
	d.x = make([]complex128, d.cols)
	for _, i := range d.rng.Perm(d.cols)[:max(2, d.rows(0.01, 0.04))] {
		d.x[i] = d.normal()
	}
}

// decays sums exponentials, whose times have a spectrum of a few smooth peaks.
func decays(d *draft) {
	d.cols = min(d.cols, 64)
	rows := d.rows(0.6, 2)
	d.setMatrix(rows, func(row, col int) complex128 {
		return complex(math.Exp(-math.Pow(1e3, float64(row)/float64(rows)-float64(col)/float64(d.cols))), 0)
	})
	d.isReal, d.prior, d.x = true, pick(d.rng, "", "", "exponential:rho=learn"), make([]complex128, d.cols)
	peaks := 1 + d.rng.IntN(3)
	for range peaks {
		centre, width, height := 0.1+0.8*d.rng.Float64(), logUniform(d.rng, 0.03, 0.08), logUniform(d.rng, 0.2, 1)
		for i := range d.x {
			d.x[i] += complex(height*math.Exp(-math.Pow((float64(i)/float64(d.cols)-centre)/width, 2)/2), 0)
		}
	}
	d.variant = fmt.Sprint(peaks, " peaks")
}

// tomography sums a picture of overlapping discs along parallel rays, from a limited range of angles.
func tomography(d *draft) {
	side := int(math.Sqrt(float64(d.cols)))
	views, span := max(3, side*(4+d.rng.IntN(5))/10), pick(d.rng, 60.0, 90, 120)
	d.cols, d.isReal, d.variant = side*side, true, fmt.Sprintf("%d views over %g°", views, span)
	place := func(i int) (u, v float64) {
		return float64(i/side) - float64(side-1)/2, float64(i%side) - float64(side-1)/2
	}
	d.setMatrix(views*side, func(row, col int) complex128 {
		sin, cos := math.Sincos(span * math.Pi / 180 * float64(row/side) / float64(views))
		u, v := place(col)
		_, ray := place(row)
		return complex(max(0, 1-math.Abs(u*cos+v*sin-ray)), 0)
	})
	d.x = make([]complex128, d.cols)
	for disc := range 4 {
		centreU, centreV, radius, density := 0.0, 0.0, 0.4*float64(side), 1.0
		if disc > 0 {
			centreU, centreV, radius, density = d.rng.NormFloat64()*radius/3, d.rng.NormFloat64()*radius/3, radius*logUniform(d.rng, 0.25, 0.5), d.rng.Float64()-0.3
		}
		for i := range d.x {
			if u, v := place(i); math.Hypot(u-centreU, v-centreV) < radius {
				d.x[i] += complex(density, 0)
			}
		}
	}
}

// rawFeatures is a regression on columns with means and units of their own. The solve may not be told of its intercept.
func rawFeatures(d *draft) {
	spread, mean := pick(d.rng, 10.0, 100), pick(d.rng, 0, 0.4, 2)
	d.isReal, d.offset, d.intercept = true, logUniform(d.rng, 1, 10), d.rng.IntN(2) == 0
	d.x, d.units, d.variant = d.sparse(), make([]float64, d.cols), fmt.Sprintf("units over %g, mean %g, intercept %t", spread*spread, mean, d.intercept)
	for i := range d.x {
		d.units[i] = logUniform(d.rng, 1/spread, spread)
		d.x[i] = num.Scale(d.units[i], d.x[i])
	}
	d.setMatrix(d.rows(0.5, 2), func(_, col int) complex128 { return num.Scale(1/d.units[col], d.normal()+complex(mean, 0)) })
}

// intercept is a plain problem but for a constant in y.
func intercept(d *draft) {
	d.x, d.offset, d.intercept, d.variant = d.sparse(), logUniform(d.rng, 0.1, 100), true, "sparse"
	d.setGaussian(d.rows(0.5, 2))
}

// constantColumn has an intercept that x₀ could stand in for.
func constantColumn(d *draft) {
	fourier := !d.isReal
	if intercept(d); fourier {
		d.a, d.err = linop.NewFourier([]int{d.cols}, d.rng.Perm(d.cols)[:d.rows(0.5, 0.8)])
	} else {
		d.setMatrix(d.rows(0.5, 2), func(_, col int) complex128 {
			if col == 0 {
				return 1
			}
			return d.normal()
		})
	}
	d.x[0], d.variant, d.misstated = d.normal()+2, fmt.Sprint("Fourier ", fourier), true
}

// repeatedRows lists one measurement many times, or many measurements twice.
func repeatedRows(d *draft) {
	distinct := d.rows(0.5, 1.2)
	sources := pick(d.rng, 1, 3, distinct/4, distinct)
	rows := distinct + max(10, sources)
	d.x, d.copies, d.variant = d.sparse(), map[int]int{}, fmt.Sprintf("%d copies of %d rows", rows-distinct, sources)
	d.setGaussian(distinct)
	first := d.a.(linop.Indexer)
	d.setMatrix(rows, func(row, col int) complex128 {
		if row >= distinct {
			d.copies[row] = row % sources
			row %= sources
		}
		return first.At(row, col)
	})
}
