package instance

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/suggest"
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
	"array":       {complexOnly: true, draw: angles},
	"steering":    {"band", 0.5, 0, 1, true, steering},
	"blur":        {"width", 2, 0.01, 1e6, false, blur},
	"polynomial":  {draw: polynomial},
	"identity":    {"mixing", 0.1, 0, 1e6, false, nearIdentity},
	"repeated":    {"share", 0.1, 0, 1, false, repeated},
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
	if (e.name == "fourier" || e.name == "steering") && rows > cols {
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
