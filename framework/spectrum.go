package framework

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/num"
)

// spectrum says how far A is from a matrix of independent entries.
type spectrum struct {
	// excess is the largest eigenvalue of AᴴA, for unit rows and columns, over the
	// edge of the Marchenko-Pastur law. It is at most about 1 for a random matrix.
	excess float64

	// imbalance is the ratio of a strong column's power to a weak one's.
	imbalance float64

	// orthogonal says that the rows nearly are: the largest eigenvalue is hardly above the mean.
	orthogonal bool
}

const powerSteps = 6

func findSpectrum(a linop.Operator, matrix *setup, threads int) (spectrum, error) {
	n, err := matrix.norms()
	if err != nil {
		return spectrum{}, err
	}
	sweep, err := linop.NewSweep(a, threads)
	if err != nil {
		return spectrum{}, err
	}
	defer sweep.Close()
	positive := func(values []float64) []float64 {
		return slices.DeleteFunc(slices.Sorted(slices.Values(values)), func(v float64) bool { return v == 0 })
	}
	rows, cols := positive(n.rows), positive(n.cols)
	toUnit := func(row int, z complex128, _ float64) (complex128, float64) {
		if n.rows[row] == 0 {
			return 0, 0
		}
		return num.Scale(1/n.rows[row], z), 1 / n.rows[row]
	}

	// Power iteration on diag(p)⁻¹AᴴWA. The first sweep only finds p.
	x, h := make([]complex128, len(n.cols)), make([]complex128, len(n.cols))
	p, zeros := make([]float64, len(x)), make([]float64, len(x))
	sweep.Run(h, p, x, zeros, toUnit)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range h {
		h[i] = num.Scale(math.Sqrt(p[i]), complex(rng.NormFloat64(), rng.NormFloat64()))
	}
	var size, before float64
	for step := 0; ; step++ {
		before, size = size, 0
		for i := range x {
			if p[i] > 0 {
				x[i] = num.Scale(1/p[i], h[i])
				size += num.Abs2(num.Scale(math.Sqrt(p[i]), x[i]))
			}
		}
		if step == powerSteps {
			break
		}
		sweep.Run(h, p, x, zeros, toUnit)
	}
	top, aspect := math.Sqrt(size/before), float64(len(cols))/float64(len(rows))
	edge := math.Pow(1+math.Sqrt(aspect), 2)
	return spectrum{top / edge, cols[len(cols)*19/20] / cols[len(cols)/20], top < max(aspect, 1)+(edge-max(aspect, 1))/4}, nil
}
