package likelihood

import (
	"github.com/cbamp/cbamp/internal/density"
	"math"
	"slices"
)

// cells is a converter that treats I and Q alike and apart.
type cells interface {
	// cell returns the interval in which a part lay if it was read as y. Equal ends mean an exact value.
	cell(y float64) (lo, hi float64)
	// read returns the reading of a part.
	read(u float64) float64
	RealValued
}

// scoreCells gives each part the variance c/2. Then g = (g_I + i·g_Q)/2 and w = (w_I + w_Q)/4.
func scoreCells[C cells](l C, y, z complex128, c float64) (g complex128, w float64) {
	deviation := math.Sqrt(c / 2)
	lo, hi := l.cell(real(y))
	meanI, lossI := truncated((lo-real(z))/deviation, (hi-real(z))/deviation)
	var meanQ, lossQ float64
	if !l.IsReal() {
		lo, hi = l.cell(imag(y))
		meanQ, lossQ = truncated((lo-imag(z))/deviation, (hi-imag(z))/deviation)
	}
	return complex(meanI/(2*deviation), meanQ/(2*deviation)), (lossI + lossQ) / (2 * c)
}

func logZCells[C cells](l C, y, z complex128, c float64) float64 {
	deviation := math.Sqrt(c / 2)
	part := func(y, z float64) float64 {
		lo, hi := l.cell(y)
		if lo == hi {
			return -(y-z)*(y-z)/c - math.Log(math.Pi*c)/2
		}
		return logMass((lo-z)/deviation, (hi-z)/deviation)
	}
	if l.IsReal() {
		return part(real(y), real(z))
	}
	return part(real(y), real(z)) + part(imag(y), imag(z))
}

func sampleCells[C cells](l C, y, u []complex128) error {
	if err := validate(l); err != nil {
		return err
	}
	for a, u := range u {
		y[a], _ = seen(complex(l.read(real(u)), l.read(imag(u))), l.IsReal())
	}
	return nil
}

// parts lists the I and Q of the measurements that are not missing.
func parts(y []complex128, isReal bool) (list []float64) {
	for _, v := range y {
		if list = append(list, real(v)); !isReal {
			list = append(list, imag(v))
		}
	}
	return slices.DeleteFunc(list, math.IsNaN)
}

// narrow is the width of an interval, relative to the scale on which the density
// changes, below which a series is more exact than a difference of tails.
const narrow = 1e-3

// truncated returns the mean of a standard normal number known to lie in (a, b), and 1 less its variance.
// It takes the tail beyond the far end from the tail beyond the near one, so nothing underflows.
func truncated(a, b float64) (mean, loss float64) {
	if a+b < 0 {
		mean, loss = truncated(-b, -a)
		return -mean, loss
	}
	if width := b - a; width*max(b, 1) < narrow {
		loss = 1 - width*width/12
		return (a + b) / 2 * loss, loss
	}
	mean, loss = density.NormalTail(a)
	fall := (b - a) * (b + a) / 2 // log φ(a)/φ(b)
	if !(fall < 50) {
		return mean, loss
	}
	farMean, farLoss := density.NormalTail(b)
	share := math.Exp(-fall) * mean / farMean // of the near tail's mass that lies in the far one
	gap := (farMean - mean) / (1 - share)
	return mean - share*gap, (loss-share*farLoss)/(1-share) + share*gap*gap
}

// logMass returns log(Φ(b) − Φ(a)).
func logMass(a, b float64) float64 {
	if a+b < 0 {
		a, b = -b, -a
	}
	if width, middle := b-a, (a+b)/2; width*max(b, 1) < narrow {
		return density.LogNormal(middle) + math.Log(width) + width*width*(middle*middle-1)/24
	}
	return density.LogNormalTail(a) + math.Log1p(-math.Exp(density.LogNormalTail(b)-density.LogNormalTail(a)))
}
