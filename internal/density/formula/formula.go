// Package formula makes the density of a formula by the cheapest means that its form allows,
// and finds values of its parameters from which to learn.
package formula

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/expression"
	"github.com/cbamp/cbamp/internal/density/plane"
	"github.com/cbamp/cbamp/internal/density/table"
)

// Formula is a family of densities that is written out. Its values are those of the
// names in it, and then min and max.
type Formula struct {
	Text  string
	Named []string
	Real  bool
}

// compile fills in the parameters.
func (f Formula) compile(values []float64) (*expression.Term, error) {
	return expression.Parse(f.Text, func(name string) (*expression.Term, error) {
		if k := slices.Index(f.Named, name); k >= 0 {
			return expression.Constant(values[k]), nil
		}
		return expression.Named(name), nil
	})
}

// Density returns that of the values, or says why they give none.
func (f Formula) Density(values []float64) (density.Density, error) {
	return f.integrate(values, table.Tabulate)
}

// Trial is a quicker [Formula.Density], for learning. It is as accurate, but can miss a narrow
// peak that no term of the formula points to.
func (f Formula) Trial(values []float64) (density.Density, error) {
	return f.integrate(values, table.Bulk)
}

type tabulator func(sides ...*table.Fitter) (*table.Table, error)

func (f Formula) integrate(values []float64, tabulate tabulator) (density.Density, error) {
	logp, err := f.compile(values)
	lo, hi := values[len(f.Named)], values[len(f.Named)+1]
	switch {
	case err != nil:
		return nil, err
	case !(lo < hi):
		return nil, density.OrderError(lo, hi)
	case logp.IsRadial() && (!f.Real || lo == -hi):
		return tabulate.formula(logp, "r", f.Real, lo, hi)
	case f.Real:
		return tabulate.formula(logp, "x", true, lo, hi)
	}
	if ofRe, ofIm, ok := logp.Separate(); ok {
		return newProduct(tabulate, ofRe, ofIm)
	}
	return plane.New(logp)
}

// formula covers the radii if the variable is r, and otherwise both sides of
// the real line. It refuses a NaN anywhere between lo and hi.
func (tabulate tabulator) formula(logp *expression.Term, variable string, onLine bool, lo, hi float64) (density.Density, error) {
	signs := []float64{-1, 1}
	if variable == "r" {
		signs = []float64{0}
	}
	var sides []*table.Fitter
	fault := math.Inf(1) // of all the places that give NaN, one that is easy to read
	for _, sign := range signs {
		direction := cmp.Or(sign, 1)
		sides = append(sides, &table.Fitter{Name: variable, OnLine: onLine, Sign: sign,
			Landmarks: append(logp.Landmarks(direction), direction*lo, direction*hi),
			Logp: func(r float64) float64 {
				x := direction * r
				if x <= lo || x >= hi {
					return math.Inf(-1)
				}
				value, faulty := logp.Evaluate(&expression.Point{Re: x, Im: x * num.Indicator(variable == "im"), R: r})
				if faulty && min(x-lo, hi-x) < 1e-14*r { // rounding took it past the end
					return math.Inf(-1)
				} else if faulty && math.Abs(math.Log(r)) < math.Abs(math.Log(math.Abs(fault))) {
					fault = x
				}
				return value
			}})
	}
	fitted, err := tabulate(sides...)
	switch {
	case !math.IsInf(fault, 1):
		return nil, fmt.Errorf("logp is NaN at %s; where there is no density, %s", sides[0].Place(fault), sides[0].HowToEnd())
	case err != nil:
		return nil, err
	}
	return table.Placed{Table: fitted, Scale: 1, Lo: lo, Hi: hi}, nil
}
