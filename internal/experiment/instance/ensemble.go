package instance

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/linalg/householder"
)

// Ensemble is a distribution of matrices, whose entries have mean power 1/N before
// any scaling of columns. Its zero value is "gaussian".
type Ensemble struct {
	name   string
	value  float64 // of the kind's parameter
	scales float64 // column norms are log-uniform over this ratio
}

type kind struct {
	param               string // empty if it has none
	standard, low, high float64
	complexOnly         bool
	draw                func(m matrix, rng *rand.Rand, value float64)
}

var kinds = map[string]kind{
	"gaussian":    {},
	"sign":        {draw: signs},
	"binary":      {draw: zerosAndOnes},
	"mean":        {"share", 0.5, 0, 1, false, shifted},
	"correlated":  {"r", 0.8, 0, 1, false, correlated},
	"conditioned": {"kappa", 100, 1, 1e12, false, conditioned},
	"low-rank":    {"share", 0.7, 0, 1, false, lowRank},
	"fourier":     {complexOnly: true, draw: fourier},
	"angles":      {complexOnly: true, draw: angles},
}

// ParseEnsemble reads name:key=value,… as in "correlated:r=0.8,scales=100".
func ParseEnsemble(text string) (Ensemble, error) {
	spec, err := denoisers.ParseSpec(text)
	if err != nil {
		return Ensemble{}, fmt.Errorf("the matrix %q is not of the form name:key=value,…", text)
	}
	k, known := kinds[spec.Name]
	if !known {
		return Ensemble{}, fmt.Errorf("no kind of matrix is named %q; %s", spec.Name, suggest.Hint(spec.Name, slices.Sorted(maps.Keys(kinds))))
	}
	e := Ensemble{spec.Name, k.standard, 1}
	for _, key := range slices.Sorted(maps.Keys(spec.Values)) {
		field, low, high := &e.value, k.low, k.high
		if key == "scales" {
			field, low, high = &e.scales, 1, 1e12
		} else if key != k.param {
			return Ensemble{}, fmt.Errorf("the matrix %s has no parameter %q; %s", e.name, key, suggest.Hint(key, slices.Compact([]string{cmp.Or(k.param, "scales"), "scales"})))
		}
		if *field, err = strconv.ParseFloat(spec.Values[key], 64); err != nil || !(*field >= low && *field <= high) {
			return Ensemble{}, fmt.Errorf("the matrix's %s must be from %g to %g, not %q", key, low, high, spec.Values[key])
		}
	}
	return e, nil
}

// String returns the one spelling of e that names every value in use.
func (e Ensemble) String() string {
	spec := denoisers.Spec{Name: cmp.Or(e.name, "gaussian"), Values: map[string]string{}}
	if param := kinds[e.name].param; param != "" {
		spec.Values[param] = fmt.Sprint(e.value)
	}
	if e.scales > 1 {
		spec.Values["scales"] = fmt.Sprint(e.scales)
	}
	return spec.String()
}

// matrix is real, or complex with two parts to an entry.
type matrix struct {
	rows, cols, parts int
	words             []float64
}

func (m matrix) row(r int) []float64 { return m.words[r*m.cols*m.parts:][:m.cols*m.parts] }

func (m matrix) at(r, c int) complex128 {
	if m.parts == 1 {
		return complex(m.row(r)[c], 0)
	}
	return buffer.Complex(m.row(r))[c]
}

func gaussian(rng *rand.Rand, rows, cols, parts int) matrix {
	m := matrix{rows, cols, parts, make([]float64, rows*cols*parts)}
	fill(rng, m.words, 1)
	return m
}

// Independent reports whether the entries are independent and alike, with mean
// zero, as state evolution assumes.
func (e Ensemble) Independent() bool {
	return e.scales <= 1 && (e.name == "" || e.name == "gaussian" || e.name == "sign")
}

// Check reports why e has no matrix of that shape, or no real one.
func (e Ensemble) Check(rows, cols int, isReal bool) error {
	if kinds[e.name].complexOnly && isReal {
		return fmt.Errorf("the matrix %s is complex, but a real prior needs a real one", e)
	}
	if e.name == "fourier" && rows > cols {
		return fmt.Errorf("a Fourier matrix has %d rows to choose from, not %d", cols, rows)
	}
	return nil
}

func (e Ensemble) draw(m matrix, rng *rand.Rand) error {
	if err := e.Check(m.rows, m.cols, m.parts == 1); err != nil {
		return err
	}
	k := kinds[e.name]
	if k.draw == nil {
		fill(rng, m.words, 1/float64(m.cols*m.parts))
	} else {
		k.draw(m, rng, e.value)
		floats.Scale(math.Sqrt(float64(m.rows)/max(floats.Dot(m.words, m.words), 1e-300)), m.words)
	}
	if e.scales > 1 {
		factors := make([]float64, 0, m.cols*m.parts)
		for range m.cols {
			factors = append(factors, slices.Repeat([]float64{math.Pow(e.scales, rng.Float64()-0.5)}, m.parts)...)
		}
		for r := range m.rows {
			floats.Mul(m.row(r), factors)
		}
	}
	return nil
}

func signs(m matrix, rng *rand.Rand, _ float64) {
	for k := range m.words {
		m.words[k] = float64(2*rng.IntN(2) - 1)
	}
}

func zerosAndOnes(m matrix, rng *rand.Rand, _ float64) {
	clear(m.words)
	for k := 0; k < len(m.words); k += m.parts {
		m.words[k] = float64(rng.IntN(2))
	}
}

// shifted has that share of its power in a common mean.
func shifted(m matrix, rng *rand.Rand, share float64) {
	fill(rng, m.words, (1-share)/float64(m.parts))
	for k := 0; k < len(m.words); k += m.parts {
		m.words[k] += math.Sqrt(share)
	}
}

// correlated has columns i and j correlated by r^|i−j|.
func correlated(m matrix, rng *rand.Rand, r float64) {
	fill(rng, m.words, 1)
	fresh := math.Sqrt(1 - r*r)
	for a := range m.rows {
		row := m.row(a)
		for k := m.parts; k < len(row); k++ {
			row[k] = r*row[k-m.parts] + fresh*row[k]
		}
	}
}

// conditioned has random singular vectors, and singular values that fall geometrically by kappa.
func conditioned(m matrix, rng *rand.Rand, kappa float64) {
	rank := min(m.rows, m.cols)
	left, right := orthonormal(gaussian(rng, rank, m.rows, m.parts)), orthonormal(gaussian(rng, rank, m.cols, m.parts))
	for k := range rank {
		floats.Scale(math.Pow(kappa, -float64(k)/float64(max(rank-1, 1))), right.row(k))
	}
	m.setProduct(left, right)
}

// lowRank is the product of two Gaussian matrices, with that share of the full rank.
func lowRank(m matrix, rng *rand.Rand, share float64) {
	rank := max(1, int(share*float64(min(m.rows, m.cols))))
	m.setProduct(gaussian(rng, rank, m.rows, m.parts), gaussian(rng, rank, m.cols, m.parts))
}

// setProduct sets m = leftᵀ·right.
func (m matrix) setProduct(left, right matrix) {
	clear(m.words)
	for r := range m.rows {
		for k := range right.rows {
			householder.AddScaled(m.row(r), left.at(k, r), right.row(k), m.parts)
		}
	}
}

func orthonormal(m matrix) matrix {
	for r := range m.rows {
		for k := range r {
			householder.AddScaled(m.row(r), -householder.Inner(m.row(r), m.row(k), m.parts), m.row(k), m.parts)
		}
		floats.Scale(1/floats.Norm(m.row(r), 2), m.row(r))
	}
	return m
}

// fourier has distinct random rows of the discrete Fourier transform.
func fourier(m matrix, rng *rand.Rand, _ float64) { m.setWaves(rng.Perm(m.cols)) }

// angles has its first rows: an array of M sensors that looks in N directions.
func angles(m matrix, _ *rand.Rand, _ float64) {
	frequencies := make([]int, m.rows)
	for r := range frequencies {
		frequencies[r] = r
	}
	m.setWaves(frequencies)
}

func (m matrix) setWaves(frequencies []int) {
	roots := make([]complex128, m.cols)
	for k := range roots {
		roots[k] = cmplx.Rect(1, -2*math.Pi*float64(k)/float64(m.cols))
	}
	for r, frequency := range frequencies[:m.rows] {
		row := buffer.Complex(m.row(r))
		for c := range row {
			row[c] = roots[frequency*c%m.cols]
		}
	}
}
