package instance

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
)

// Parameters returns the names of those that e takes.
func (e Ensemble) Parameters() []string {
	return slices.DeleteFunc([]string{kinds[e.name].param, "scales"}, func(name string) bool { return name == "" })
}

// Invariant reports whether the right singular vectors are as good as random, so that the singular values alone decide VAMP's error.
func (e Ensemble) Invariant() bool {
	return e.Independent() || e.scales <= 1 && slices.Contains([]string{"conditioned", "low-rank", "fourier", "mean", "binary"}, e.name)
}

// FixedSpectrum reports whether all matrices of a size have the same singular values.
func (e Ensemble) FixedSpectrum() bool {
	return e.scales <= 1 && (e.name == "conditioned" || e.name == "fourier")
}

// Spectrum returns the singular values that all matrices of a size have, or else those of a seeded draw.
func (e Ensemble) Spectrum(ctx context.Context, rows, cols int, isReal bool, seed uint64) (*stateevo.Spectrum, error) {
	if err := e.Check(rows, cols, isReal); err != nil {
		return nil, err
	}
	if e.FixedSpectrum() {
		if min(rows, cols) > 1e8 {
			return nil, fmt.Errorf("a %d×%d matrix has too many singular values", rows, cols)
		}
		values := make([]float64, min(rows, cols))
		for k := range values {
			values[k] = math.Pow(max(e.value, 1), -float64(k)/float64(max(len(values)-1, 1)))
		}
		floats.Scale(math.Sqrt(float64(rows))/floats.Norm(values, 2), values)
		return &stateevo.Spectrum{Values: values, N: cols}, nil
	}
	in, err := new(Drawer).Draw(Stream(seed, "spectrum"), Setting{Rows: rows, Cols: cols, Matrix: e, Prior: denoisers.Gaussian{Var: 1, Real: isReal}})
	if err != nil {
		return nil, err
	}
	return stateevo.SpectrumOf(ctx, in.A)
}

// couple multiplies the variance in each block by the profile's. Blocks differ by at most one row or column.
func (m matrix) couple(p *stateevo.Profile) {
	factors := make([]float64, m.cols*m.parts)
	for r := range m.rows {
		if block := r * len(p.J) / m.rows; r == 0 || block != (r-1)*len(p.J)/m.rows {
			for k := range factors {
				factors[k] = math.Sqrt(p.J[block][k/m.parts*len(p.J[block])/m.cols])
			}
		}
		floats.Mul(m.row(r), factors)
	}
}
