package priors

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Fitted is the prior that best describes some examples. Scripts rely on its JSON keys.
type Fitted struct {
	Prior      string      `json:"prior"`
	Entries    int         `json:"entries"`
	Zeros      int         `json:"zeros"`
	Real       bool        `json:"real"`
	Candidates []Candidate `json:"candidates"` // the best first
}

// Candidate is the best prior of one family.
type Candidate struct {
	Prior      string  `json:"prior"`
	Parameters int     `json:"parameters"`
	Behind     float64 `json:"behind"` // the best, in penalised log-likelihood
}

const (
	// leastExamples is the fewest non-zero entries that a density, or one part of a mixture, is fitted to.
	leastExamples = 5

	// mostExamples is the most non-zero entries that are used.
	mostExamples = 10_000

	// rounding is the share of the largest entry by which two entries may differ and be one value.
	rounding = 1e-13

	mostPoints = 256
)

// Fit chooses a prior for entries that are taken to be independent and free of noise. The
// zeros give the spike. The others are a list of points if they repeat, and otherwise of
// the family with the best Bayesian information criterion.
func Fit(ctx context.Context, x []complex128) (Fitted, error) {
	var largest float64
	for i, z := range x {
		if !num.Finite(z) {
			return Fitted{}, fmt.Errorf("entry %d (counting from 0, row by row) is %g; take such entries out", i, z)
		}
		largest = max(largest, cmplx.Abs(z))
	}
	if largest > 1e100 || largest > 0 && largest < 1e-100 {
		return Fitted{}, fmt.Errorf("the largest entry is %.3g, outside the range 1e-100 to 1e100; change the units", largest)
	}
	values := slices.DeleteFunc(slices.Clone(x), func(z complex128) bool { return cmplx.Abs(z) <= rounding*largest })
	f := Fitted{Entries: len(x), Zeros: len(x) - len(values), Real: !slices.ContainsFunc(values, func(z complex128) bool { return math.Abs(imag(z)) > rounding*largest })}
	if len(values) < leastExamples {
		return f, fmt.Errorf("it has %d entries that are not zero, and a prior needs at least %d; give more examples", len(values), leastExamples)
	}
	if f.Real {
		values = num.Map(values, func(z complex128) complex128 { return complex(real(z), 0) })
	}
	var err error
	if points, counts := repeated(values, rounding*largest); len(points) == 1 && f.Zeros == 0 {
		return f, errors.New("all its entries are the same, and a prior needs some variance")
	} else if points != nil {
		f.Candidates = []Candidate{{Prior: denoisers.Discrete{Points: points, Weights: counts}.String(), Parameters: len(points) - 1}}
	} else if f.Candidates, err = newExamples(values, f.Real).rank(ctx); err != nil {
		return f, err
	}
	for k := range f.Candidates {
		f.Candidates[k].addSpike(float64(len(values)) / float64(len(x)))
	}
	f.Prior = f.Candidates[0].Prior
	return f, nil
}

func (c *Candidate) addSpike(rho float64) {
	if rho == 1 {
		return
	}
	if strings.HasPrefix(c.Prior, "gaussian:") {
		c.Prior = "bernoulli-" + c.Prior
	}
	digits := 4 + max(int(-math.Log10(1-rho)), 0) // so that a few zeros are not rounded away
	c.Prior, c.Parameters = fmt.Sprintf("%s,rho=%.*g", c.Prior, digits, rho), c.Parameters+1
}

// repeated returns the values that occur and how often, if they are few and none occurs only once.
// By Good and Turing, the chance of a new value is the share of the entries that do.
func repeated(values []complex128, tolerance float64) (points []complex128, counts []float64) {
	for _, z := range values {
		k := slices.IndexFunc(points, func(p complex128) bool { return num.Abs2(z-p) <= tolerance*tolerance })
		if k >= 0 {
			counts[k]++
		} else if points, counts = append(points, complex(real(z)+0, imag(z)+0)), append(counts, 1); len(points) > mostPoints {
			return nil, nil
		}
	}
	if slices.Contains(counts, 1) {
		return nil, nil
	}
	order := slices.SortedFunc(slices.Values(points), func(a, b complex128) int {
		return cmp.Or(cmp.Compare(real(a), real(b)), cmp.Compare(imag(a), imag(b)))
	})
	return order, num.Map(order, func(z complex128) float64 { return counts[slices.Index(points, z)] })
}

// Text is the SPEC alone, so that a shell can pass it on.
func (f Fitted) Text() string { return f.Prior + "\n" }

// Account says what else was tried.
func (f Fitted) Account() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d entries, of which %d are zero.\n%9s  %10s  %s\n", f.Entries, f.Zeros, "behind", "parameters", "prior")
	for _, c := range f.Candidates {
		fmt.Fprintf(&text, "%9.1f  %10d  %s\n", c.Behind, c.Parameters, c.Prior)
	}
	return text.String() + "Behind is in log-likelihood, less a penalty for each parameter; a few units decide little.\n"
}
