package rowblocks

import (
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	sampledRows = 24

	// fewestSampled is the number of entries below which a pass costs too little to be worth saving.
	fewestSampled = 1 << 18
)

// Sample saves [Measure]'s pass. It takes every row to be like a few that it reads, and leaves
// it to the first pass of one sweep to measure them all; see [Matrix.Unconfirmed].
// It returns nil unless those few have like norms and no mean.
func Sample(operator linop.Operator) *Matrix {
	a, ok := suitable(operator)
	rows, cols := operator.Dims()
	if !ok || rows*cols < fewestSampled {
		return nil
	}
	var norms [sampledRows]float64
	var sums float64
	var words []float64
	for k := range norms {
		words = a.Row(k*(rows-1)/(sampledRows-1), words)
		sum := complex(floats.Sum(words), 0)
		if a.Complex {
			sum = cmplxs.Sum(buffer.Complex(words))
		}
		norms[k], sums = floats.Dot(words, words), sums+num.Abs2(sum)/sampledRows
	}
	norm := num.Average(norms[:])
	// Without a mean, a row's squared sum averages to its norm.
	if !allNear(norms[:], norm) || sums > 1.7*norm {
		return nil
	}
	m := &Matrix{a: a, Norms: slices.Repeat([]float64{norm}, rows), shares: slices.Repeat([]float64{1 / float64(cols)}, cols), sampledNorm: norm}
	m.RowPowers = m.Norms
	return m
}

// Unconfirmed reports a matrix from [Sample] whose rows no pass has yet found to be like the sample.
func (m *Matrix) Unconfirmed() bool { return m != nil && m.sampledNorm > 0 }

func allNear(norms []float64, to float64) bool {
	return !slices.ContainsFunc(norms, func(norm float64) bool { return !(norm > to/2 && norm < 2*to) })
}
