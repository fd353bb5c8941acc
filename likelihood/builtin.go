package likelihood

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/base/spec"
)

// builtin is what every likelihood of this package can do.
type builtin interface {
	Likelihood
	RowScorer
	Normalizer
	Sampler
	RealValued
	RealFormer
	fmt.Stringer
}

func validate(l any) error {
	if v, ok := l.(Validator); ok {
		return v.Validate()
	}
	return nil
}

func scoreRows(l RowScorer, g []complex128, w []float64, y, z []complex128, c []float64) error {
	if err := validate(l); err != nil {
		return err
	}
	for a := range g {
		g[a], w[a] = l.ScoreRow(y[a], z[a], c[a])
	}
	return nil
}

func logZRows(l interface {
	logZ(y, z complex128, c float64) float64
}, logZ []float64, y, z []complex128, c []float64,
) error {
	if err := validate(l); err != nil {
		return err
	}
	for a := range logZ {
		logZ[a] = l.logZ(y[a], z[a], c[a])
	}
	return nil
}

// seen returns the part of u on which y depends, and its number of complex dimensions.
func seen(u complex128, isReal bool) (part complex128, dimensions float64) {
	if isReal {
		return complex(real(u), 0), 0.5
	}
	return u, 1
}

// validateReal refuses an imaginary part that a real likelihood would drop.
func validateReal(y []complex128, isReal bool) error {
	for a := 0; isReal && a < len(y); a++ {
		if math.Abs(imag(y[a])) > 0 && !math.IsNaN(real(y[a])) {
			return badValue(y, a, "with real=true it must be real")
		}
	}
	return nil
}

func badValue(y []complex128, a int, but string) error {
	value := fmt.Sprintf("%g", real(y[a]))
	if imag(y[a]) != 0 {
		value += fmt.Sprintf("%+gi", imag(y[a]))
	}
	return fmt.Errorf("y holds %s at index %d (counting from 0), but %s", value, a, but)
}

// positive validates a parameter for which 0 means that it is left out.
func positive(name string, value float64) error {
	if value == 0 {
		return fmt.Errorf("%s is not given: %w", name, ErrIncomplete)
	}
	if !(value > 0 && value <= math.MaxFloat64) {
		return fmt.Errorf("%s must be positive and finite, not %g", name, value)
	}
	return nil
}

// worst returns the first error, but one about a parameter left out only if there is no other.
func worst(errs ...error) (incomplete error) {
	for _, err := range errs {
		if err != nil && !errors.Is(err, ErrIncomplete) {
			return err
		}
		incomplete = cmp.Or(incomplete, err)
	}
	return incomplete
}

func param(name string, value float64) string {
	if value == 0 {
		return name + "=" + spec.Learn
	}
	return name + "=" + strconv.FormatFloat(value, 'g', -1, 64)
}

func format(name string, isReal bool, params ...string) string {
	if isReal {
		params = append(params, "real=true")
	}
	return strings.TrimSuffix(name+":"+strings.Join(params, ","), ":")
}
